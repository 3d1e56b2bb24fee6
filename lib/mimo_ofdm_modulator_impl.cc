// SPDX-License-Identifier: GPL-3.0-or-later
#include "dictionary.h"
#include "link/ofdm_synthesis.h"
#include "link/queued_block.h"

#include <gnuradio/vblast/mimo_ofdm_modulator.h>

namespace gr::vblast {
namespace {

class mimo_ofdm_modulator_impl : public mimo_ofdm_modulator, public queued_block
{
public:
    mimo_ofdm_modulator_impl(const frame_layout& layout, float level, int gap)
        : gr::block("mimo_ofdm_modulator",
                    complex_ports(layout.n_tx, layout.n_data()),
                    complex_ports(layout.n_tx)),
          d_layout(layout),
          d_gap(gap),
          d_synthesis(d_layout, level),
          d_values(static_cast<std::size_t>(layout.n_tx) * layout.fft_len)
    {
        for (int tx = 0; tx < layout.n_tx; ++tx) {
            d_known.push_back(d_synthesis.known_part(tx));
        }
    }

private:
    void tag_all(const char* key, const pmt::pmt_t& value, std::size_t back = 0)
    {
        for (int tx = 0; tx < d_layout.n_tx; ++tx) {
            tag_item(tx, pmt::intern(key), value, back);
        }
    }

    void on_tag(const tag_t& tag) override
    {
        if (tag.key != d_length_key) {
            return;
        }
        const auto n_symbols = static_cast<long>(number_of(tag.value, "its value", 1, 1 << 23));
        if (d_symbol < d_n_symbols) {
            refuse("it lies inside another frame");
        }
        d_symbol = 0;
        d_n_symbols = n_symbols;
        tag_all("tx_sob", pmt::PMT_T);
        tag_all("burst_len",
                pmt::from_long(d_layout.known_len + n_symbols * d_layout.symbol_len() + d_gap));
        const auto& outputs = append(d_layout.known_len);
        for (int tx = 0; tx < d_layout.n_tx; ++tx) {
            std::copy(d_known[tx].begin(), d_known[tx].end(), outputs[tx]);
        }
    }

    void on_items(const gr_vector_const_void_star& inputs, int count) override
    {
        for (int item = 0; item < count; ++item) {
            if (d_symbol == d_n_symbols) {
                warn_once("dropping items that no tag frame_len covers");
                return;
            }
            d_layout.place_pilots(d_symbol, d_values.data());
            const auto& outputs = append(d_layout.symbol_len());
            for (int tx = 0; tx < d_layout.n_tx; ++tx) {
                const auto* point =
                    static_cast<const gr_complex*>(inputs[tx]) + item * d_layout.n_data();
                gr_complex* values = &d_values[tx * d_layout.fft_len];
                for (const int position : d_layout.data_positions) {
                    values[position] = *point++;
                }
                d_synthesis.symbol(tx, values, d_layout.prefix_len, outputs[tx]);
            }
            if (++d_symbol == d_n_symbols) {
                append(d_gap);
                tag_all("tx_eob", pmt::PMT_T, 1);
            }
        }
    }

    const frame_layout d_layout;
    const int d_gap;
    const pmt::pmt_t d_length_key = pmt::intern("frame_len");
    ofdm_synthesis d_synthesis;
    std::vector<std::vector<gr_complex>> d_known;
    std::vector<gr_complex> d_values;
    long d_symbol = 0;
    long d_n_symbols = 0;
};

} // namespace

mimo_ofdm_modulator::sptr
mimo_ofdm_modulator::make(const frame_format& format, float level, int gap)
{
    require_range("level", level, 1e-9F, 1e9F);
    require_range("gap", gap, 0, 1 << 22);
    return gnuradio::make_block_sptr<mimo_ofdm_modulator_impl>(frame_layout(format), level, gap);
}

} // namespace gr::vblast
