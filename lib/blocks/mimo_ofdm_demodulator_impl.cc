// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/dictionary.h"
#include "blocks/frame_tags.h"
#include "blocks/hints.h"
#include "blocks/keys.h"
#include "blocks/queued_block.h"
#include "phy/sync/frame_finder.h"

#include <gnuradio/vblast/mimo_ofdm_demodulator.h>

namespace gr::vblast {
namespace {

class mimo_ofdm_demodulator_impl : public mimo_ofdm_demodulator, public queued_block
{
public:
    mimo_ofdm_demodulator_impl(const frame_layout& layout, int n_rx)
        : gr::block("mimo_ofdm_demodulator",
                    complex_ports(n_rx),
                    complex_ports(n_rx, layout.format.fft_len)),
          d_layout(layout),
          d_training(layout.training_places()),
          d_history(n_rx,
                    frame_finder::longest_delay(layout.known) + layout.known.symbol_len() +
                        demodulator::tone_stretch),
          d_demodulator(layout.format.fft_len, layout.format.prefix_len, n_rx)
    {
    }

private:
    void on_tag(const tag_t& tag) override
    {
        if (tag.key == key_for(tags::sync)) {
            d_demodulator.start(
                sync_from_dict(tag.value, d_history.end(), d_layout.known, d_history.n_antennas()));
            d_symbol = -static_cast<std::int64_t>(d_training.size());
            d_pending_tag = tag.value;
            d_watch.found();
        }
    }

    void on_end() override { d_watch.end(); }

    symbol_place next_place() const
    {
        return *d_symbol < 0 ? d_training[d_training.size() + *d_symbol]
                             : d_layout.place_of(*d_symbol);
    }

    void on_items(const gr_vector_const_void_star& inputs, int count) override
    {
        d_watch.pass(count);
        d_history.add(inputs, count);
        for (; d_symbol && d_demodulator.end_of(next_place()) <= d_history.end(); ++*d_symbol) {
            if (d_pending_tag) {
                tag_item(0, key_for(tags::sync), std::exchange(d_pending_tag, nullptr));
            }
            const symbol_place place = next_place();
            d_demodulator.take_next(d_history, d_demodulator.end_of(place), place,
                                    *d_symbol >= 0 ? &d_layout.carriers : nullptr, *d_symbol,
                                    append_unset(1));
        }
    }

    const frame_layout d_layout;
    const std::vector<symbol_place> d_training;
    sample_history d_history;
    demodulator d_demodulator;
    tag_watch d_watch{ *this, tags::sync, "mimo_ofdm_sync must come first, and find a frame",
                       patience_in_samples };
    pmt::pmt_t d_pending_tag;
    std::optional<std::int64_t> d_symbol; // negative in the training; none before the first frame
};

} // namespace

mimo_ofdm_demodulator::sptr mimo_ofdm_demodulator::make(const frame_format& format, int n_rx)
{
    const frame_layout layout(format);
    return gnuradio::make_block_sptr<mimo_ofdm_demodulator_impl>(layout,
                                                                 checked_n_rx(format, n_rx));
}

} // namespace gr::vblast
