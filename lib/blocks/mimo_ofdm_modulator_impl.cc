// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/dictionary.h"
#include "blocks/keys.h"
#include "blocks/queued_block.h"
#include "blocks/radio_time.h"
#include "protocols/native/frame_modulator.h"

#include <gnuradio/vblast/mimo_ofdm_modulator.h>

namespace gr::vblast {
namespace {

class mimo_ofdm_modulator_impl : public mimo_ofdm_modulator, public queued_block
{
public:
    mimo_ofdm_modulator_impl(
        const frame_layout& layout, float level, int gap, double burst_period, double start_time)
        : gr::block("mimo_ofdm_modulator",
                    complex_ports(layout.format.n_tx, layout.n_data()),
                    complex_ports(layout.format.n_tx)),
          d_layout(layout),
          d_gap(gap),
          d_burst_period(burst_period),
          d_next_slot(radio_time().after(start_time)),
          d_modulator(d_layout, level)
    {
    }

private:
    void tag_all(const char* key, const pmt::pmt_t& value, std::size_t back = 0)
    {
        for (int tx = 0; tx < d_layout.format.n_tx; ++tx) {
            tag_item(tx, key_for(key), value, back);
        }
    }

    void on_tag(const tag_t& tag) override
    {
        if (tag.key == key_for(tags::tx_time)) {
            d_time = radio_time::from_pmt(tag.value, "its value");
        }
        if (tag.key != d_length_key) {
            return;
        }
        const auto n_symbols = static_cast<long>(number_of(tag.value, "its value", 1, 1 << 23));
        if (d_symbol < d_n_symbols) {
            refuse("it lies inside another frame");
        }
        d_symbol = 0;
        d_n_symbols = n_symbols;
    }

    void begin_burst(std::optional<radio_time> time)
    {
        if (d_burst_period > 0) {
            time = time.value_or(d_next_slot);
            d_next_slot = time->after(d_burst_period);
        }
        tag_all(tags::burst_start, pmt::PMT_T);
        tag_all(tags::burst_len, pmt::from_long(d_layout.known.length +
                                                d_n_symbols * d_layout.known.symbol_len() + d_gap));
        if (time) {
            tag_all(tags::tx_time, time->to_pmt());
        }
        const auto& outputs = append_unset(d_layout.known.length);
        for (int tx = 0; tx < d_layout.format.n_tx; ++tx) {
            std::copy_n(d_modulator.known_part(tx).begin(), d_layout.known.length, outputs[tx]);
        }
    }

    void on_items(const gr_vector_const_void_star& inputs, int count) override
    {
        for (int item = 0; item < count; ++item) {
            const std::optional<radio_time> time = std::exchange(d_time, std::nullopt);
            if (d_symbol == d_n_symbols) {
                warn_once("dropping items that no tag frame_len covers");
                return;
            }
            if (d_symbol == 0) {
                begin_burst(time);
            } else if (time) {
                warn_once("ignoring a tag tx_time that is not on a frame's first item");
            }
            const auto& outputs = append_unset(d_layout.known.symbol_len());
            for (int tx = 0; tx < d_layout.format.n_tx; ++tx) {
                d_modulator.symbol(tx, d_symbol,
                                   static_cast<const gr_complex*>(inputs[tx]) +
                                       item * d_layout.n_data(),
                                   outputs[tx]);
            }
            if (++d_symbol == d_n_symbols) {
                append(d_gap);
                tag_all(tags::burst_end, pmt::PMT_T, 1);
            }
        }
    }

    const frame_layout d_layout;
    const int d_gap;
    const double d_burst_period;
    radio_time d_next_slot;
    std::optional<radio_time> d_time; // on the item that comes next
    const pmt::pmt_t d_length_key = key_for(tags::frame_len);
    frame_modulator d_modulator;
    long d_symbol = 0;
    long d_n_symbols = 0;
};

} // namespace

mimo_ofdm_modulator::sptr mimo_ofdm_modulator::make(
    const frame_format& format, float level, int gap, double burst_period, double start_time)
{
    require_range("burst_period, in seconds,", burst_period, 0.0, 1e6);
    require_range("start_time, in seconds,", start_time, 0.0, 1e12);
    require_range("gap", gap, 0, 1 << 22);
    return gnuradio::make_block_sptr<mimo_ofdm_modulator_impl>(frame_layout(format), level, gap,
                                                               burst_period, start_time);
}

} // namespace gr::vblast
