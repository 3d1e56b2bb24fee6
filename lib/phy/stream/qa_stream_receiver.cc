// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/ofdm/modulator.h"
#include "phy/qa_signals.h"
#include "phy/stream/stream_receiver.h"
#include "protocols/native/frame_layout.h"

#include <boost/test/unit_test.hpp>

namespace gr::vblast::qa {
namespace {

// One stream of training and a header, whose first two points tell the data's prefix and length.
// Training for two streams comes only then, as in Wi-Fi. The payload is the LLRs' signs.
class two_part_protocol : public protocol, public codec
{
public:
    static constexpr int header_end = 160 + 5 * 80;

    std::unique_ptr<protocol> clone() const override
    {
        return std::make_unique<two_part_protocol>();
    }
    const known_part& known() const override { return narrow.known; }
    void start_frame() override { d_n_fields = 0; }

    field next_field() override
    {
        const int step = d_n_fields++;
        if (step == 1) {
            return { field::kind::header, nullptr, &narrow.carriers, narrow.place_of(0), 1, 0, {} };
        }
        if (step == 3) {
            return { field::kind::data,
                     nullptr,
                     &wide.carriers,
                     { header_end + 4 * 80 + d_prefix_len, d_prefix_len },
                     d_n_symbols,
                     0,
                     "bpsk" };
        }
        field training;
        training.training = step == 0 ? &narrow.known.training : &d_second_training;
        return training;
    }

    bool read_header(const complex_vector& soft, complex_vector& points) override
    {
        points.resize(soft.size());
        std::transform(soft.begin(), soft.end(), points.begin(),
                       [](gr_complex x) { return x.real() > 0 ? 1 : -1; });
        d_prefix_len = points[0].real() > 0 ? 8 : 16;
        d_n_symbols = points[1].real() > 0 ? 5 : 2;
        return true;
    }

    codec& data_codec() override { return *this; }
    std::any contents() const override { return d_prefix_len; }
    bool has_check() const override { return false; }
    bool feed_back(const std::vector<float>&, std::vector<float>&) override { return false; }
    verdict decode(const std::vector<float>& llr, byte_vector& payload) override
    {
        payload.resize(llr.size());
        std::transform(llr.begin(), llr.end(), payload.begin(), [](float x) { return x > 0; });
        return verdict::unchecked;
    }

    const frame_layout narrow{ preset_format("default", 1) };
    const frame_layout wide{ preset_format("wifi", 2) };

private:
    const training_field d_second_training{ 64, wide.format.training, header_end,
                                            wide.carriers.sorted_positions(),
                                            wide.known.training.shifts() };
    int d_n_fields = 0;
    int d_prefix_len = 0;
    int d_n_symbols = 0;
};

// `bits` are [tx][data carrier].
void append_bpsk(const frame_layout& layout,
                 int tx,
                 int index,
                 const std::uint8_t* bits,
                 int prefix_len,
                 complex_vector& samples)
{
    const carrier_plan& carriers = layout.carriers;
    complex_vector cells(carriers.n_tx() * static_cast<std::size_t>(carriers.n_cells()));
    carriers.place_pilots(index, cells.data());
    known_symbol symbol{ complex_vector(layout.known.training.shifts().size()), prefix_len, 1 };
    for (int cell = 0; cell < carriers.n_cells(); ++cell) {
        symbol.values[tx * 64 + carriers.positions()[cell]] =
            cell < carriers.n_data() ? 2.0F * bits[tx * carriers.n_data() + cell] - 1
                                     : cells[tx * carriers.n_cells() + cell];
    }
    modulator(64, layout.known.training.shifts(), 0.1F).append(tx, { symbol }, samples);
}

} // namespace

BOOST_AUTO_TEST_CASE(a_header_can_change_the_prefix_the_carriers_and_the_streams)
{
    const two_part_protocol rules;
    antennas sent(2);
    std::vector<byte_vector> payloads;
    for (const int mode : { 1, 0 }) {
        byte_vector header = random_bytes(48, 1, 1);
        header[0] = header[1] = mode;
        modulator(64, rules.narrow.known.training.shifts(), 0.1F)
            .append(0, rules.narrow.known.symbols, sent[0]);
        append_bpsk(rules.narrow, 0, 0, header.data(), 16, sent[0]);
        sent[1].resize(sent[0].size());
        const int n_symbols = mode == 1 ? 5 : 2;
        payloads.push_back(random_bytes(n_symbols * std::size_t{ 104 }, 2, 1));
        for (int tx = 0; tx < 2; ++tx) {
            modulator(64, rules.wide.known.training.shifts(), 0.1F)
                .append(tx, rules.wide.format.training, sent[tx]);
            for (int symbol = 0; symbol < n_symbols; ++symbol) {
                append_bpsk(rules.wide, tx, symbol, &payloads.back()[symbol * 104],
                            mode == 1 ? 8 : 16, sent[tx]);
            }
        }
    }
    const antennas heard = through_channel(sent, 2, 100, 0.01, 0.003F);
    stream_receiver receiver(rules.clone(), 2, 1, std::nullopt);
    receiver.add(pointers(heard), heard[0].size());
    receiver.finish();
    for (const byte_vector& payload : payloads) {
        const frame_result frame = receiver.next({}).value_or(frame_result{});
        BOOST_REQUIRE((frame.status == frame_status::good));
        BOOST_TEST((frame.payload == payload));
        BOOST_TEST(frame.measured.evm_db.at(1) < -35);
    }
    BOOST_TEST(!receiver.has_pending());
}

} // namespace gr::vblast::qa
