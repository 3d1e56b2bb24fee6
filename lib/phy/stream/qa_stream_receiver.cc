// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/ofdm/modulator.h"
#include "phy/qa_signals.h"
#include "phy/stream/stream_receiver.h"
#include "protocols/native/frame_layout.h"

#include <gnuradio/vblast/receiver.h>
#include <gnuradio/vblast/transmitter.h>

#include <boost/test/unit_test.hpp>

#include <future>

namespace gr::vblast::qa {
namespace {

// One stream of training and a header, whose first two points tell the data's prefix and length.
// Training for two streams comes only then, as in Wi-Fi. The payload is the LLRs' signs.
class two_part_protocol : public protocol, public codec
{
public:
    explicit two_part_protocol(std::function<void()> on_decode = [] {})
        : d_on_decode(std::move(on_decode))
    {
    }

    static constexpr int header_end = 160 + 5 * 80;

    std::unique_ptr<protocol> clone() const override
    {
        return std::make_unique<two_part_protocol>(d_on_decode);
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
    replica remake(const std::any& /*contents*/, const byte_vector& /*payload*/) override
    {
        return {};
    }
    bool has_check() const override { return false; }
    bool feed_back(const std::vector<float>&, std::vector<float>&) override { return false; }
    verdict decode(const std::vector<float>& llr, byte_vector& payload) override
    {
        d_on_decode();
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
    std::function<void()> d_on_decode;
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

// Two frames, of different modes.
antennas two_part_frames(std::vector<byte_vector>& payloads)
{
    const two_part_protocol rules;
    antennas sent(2);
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
    return through_channel(sent, 2, 100, 0.01, 0.003F);
}

// Frames of the default format on one antenna, at these starts, each of which cuts the one before.
antennas frames_at(const std::vector<std::pair<int, int>>& starts_and_bytes, int n_samples)
{
    transmitter tx(preset_format("default", 1));
    complex_vector sent(n_samples);
    for (const auto& [start, n_bytes] : starts_and_bytes) {
        const complex_vector frame = tx.send(random_bytes(n_bytes, start))[0];
        std::fill(std::copy(frame.begin(), frame.end(), sent.begin() + start), sent.end(), 0);
    }
    return through_channel({ sent }, 1, 0, 0.01, 0.003F);
}

std::vector<received_frame>
receive_in_pieces(const antennas& heard, int n_threads, std::size_t piece)
{
    receiver_options options;
    options.threads = n_threads;
    receiver rx(preset_format("default", 1), 1, options);
    for (std::size_t first = 0; first < heard[0].size(); first += piece) {
        rx.add(pointers(heard, first), std::min(piece, heard[0].size() - first));
    }
    rx.finish();
    std::vector<received_frame> frames;
    while (std::optional<received_frame> frame = rx.next()) {
        frames.push_back(std::move(*frame));
    }
    return frames;
}

int stretch_len()
{
    return static_cast<int>(
        stretch_search::length(frame_layout(preset_format("default", 1)).known));
}

} // namespace

BOOST_AUTO_TEST_CASE(a_header_can_change_the_prefix_the_carriers_and_the_streams)
{
    const two_part_protocol rules;
    std::vector<byte_vector> payloads;
    const antennas heard = two_part_frames(payloads);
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

BOOST_AUTO_TEST_CASE(a_frame_near_the_end_of_a_stretch_comes_out_once)
{
    std::vector<std::pair<int, int>> sent;
    for (const int offset : { -700, -65, -1, 0, 1, 63, 64, 65 }) {
        sent.emplace_back(static_cast<int>(sent.size() + 1) * stretch_len() + offset, 30);
    }
    const antennas heard = frames_at(sent, sent.back().first + 3000);
    const std::vector<received_frame> frames = receive_in_pieces(heard, 3, 50000);
    BOOST_REQUIRE(frames.size() == sent.size());
    for (std::size_t i = 0; i < sent.size(); ++i) {
        BOOST_TEST(frames[i].measured.start == sent[i].first);
        BOOST_TEST((frames[i].payload == random_bytes(30, sent[i].first)));
    }
}

BOOST_AUTO_TEST_CASE(frames_span_stretches_and_are_cut_across_them_whatever_the_threads)
{
    const int n = stretch_len();
    const int n_bytes = n / 80 * 6 * 5 / 4; // a stretch and a quarter
    const antennas heard = frames_at(
        { { n - 500, n_bytes }, { 3 * n - 9000, n_bytes }, { 3 * n + 9000, 100 } }, 5 * n);
    const std::vector<received_frame> alone = receive_in_pieces(heard, 1, heard[0].size());
    const std::vector<received_frame> shared = receive_in_pieces(heard, 5, 777);
    BOOST_REQUIRE((alone.size() == 3 && shared.size() == 3));
    for (std::size_t i = 0; i < 3; ++i) {
        BOOST_TEST((alone[i].status == (i == 1 ? frame_status::cut : frame_status::good)));
        BOOST_TEST((shared[i].status == alone[i].status && shared[i].payload == alone[i].payload &&
                    shared[i].measured.evm_db == alone[i].measured.evm_db));
    }
}

BOOST_AUTO_TEST_CASE(what_a_worker_throws_follows_the_earlier_frames)
{
    std::vector<byte_vector> payloads;
    const antennas heard = two_part_frames(payloads);
    std::atomic<int> n_decoded = 0;
    const auto second_fails = [&] {
        if (++n_decoded == 2) {
            throw std::bad_alloc();
        }
    };
    stream_receiver receiver(std::make_unique<two_part_protocol>(second_fails), 2, 1, std::nullopt);
    receiver.settings().passes = 1;
    const auto take_all = [&] {
        receiver.add(pointers(heard), heard[0].size());
        receiver.finish();
    };
    BOOST_CHECK_THROW(take_all(), std::bad_alloc);
    BOOST_TEST((receiver.next({}).value_or(frame_result{}).payload == payloads[0]));
    BOOST_CHECK_THROW(receiver.next({}), std::bad_alloc);
}

// The one worker is held in the first frame until all samples are in, and are too old.
BOOST_AUTO_TEST_CASE(a_live_receiver_never_waits_and_counts_what_it_drops)
{
    std::vector<byte_vector> payloads;
    const antennas heard = two_part_frames(payloads);
    std::promise<void> gate;
    const auto waits = [opened = gate.get_future().share()] { opened.wait(); };
    stream_receiver receiver(std::make_unique<two_part_protocol>(waits), 2, 1, std::nullopt, true);
    constexpr std::size_t n_repeats = 200;
    for (std::size_t i = 0; i < n_repeats; ++i) {
        receiver.add(pointers(heard), heard[0].size());
    }
    std::this_thread::sleep_for(std::chrono::milliseconds(600));
    gate.set_value();
    receiver.finish();
    std::size_t n_frames = 0;
    while (receiver.next({})) {
        ++n_frames;
    }
    const dropped_work dropped = receiver.dropped();
    BOOST_TEST(n_frames <= 2);
    BOOST_TEST(dropped.samples_skipped > (n_repeats - 10) * heard[0].size());
    BOOST_TEST(dropped.samples_skipped <= n_repeats * heard[0].size() + 16);
}

BOOST_AUTO_TEST_CASE(a_store_that_may_not_grow_loses_whole_chunks_and_keeps_its_indices)
{
    constexpr int n = sample_store::chunk_len;
    const antennas sent{ gaussian(n, 1) };
    sample_store store(1);
    for (const bool may_grow : { true, false, true }) {
        BOOST_TEST(store.append(pointers(sent), n + 5, may_grow) == n);
    }
    BOOST_TEST(store.n_lost() == n);
    store.drop_before(n + 1);
    BOOST_TEST(store.n_bytes() == n * sizeof(gr_complex));
    sample_stretch copy(1);
    copy.restart(2 * n - 1);
    store.extend(copy, 2 * n + 1);
    BOOST_TEST((*copy.at(0, 2 * n - 1) == 0.0F && *copy.at(0, 2 * n) == sent[0][0]));
}

} // namespace gr::vblast::qa
