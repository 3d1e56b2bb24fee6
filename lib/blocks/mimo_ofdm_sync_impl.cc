// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/dictionary.h"
#include "blocks/frame_tags.h"
#include "blocks/hints.h"
#include "blocks/keys.h"
#include "blocks/queued_block.h"
#include "blocks/radio_time.h"
#include "phy/sync/frame_finder.h"

#include <gnuradio/vblast/mimo_ofdm_sync.h>
#include <gnuradio/vblast/views.h>

namespace gr::vblast {
namespace {

class mimo_ofdm_sync_impl : public mimo_ofdm_sync, public queued_block
{
public:
    mimo_ofdm_sync_impl(const frame_layout& layout, int n_rx, std::optional<double> max_freq_offset)
        : gr::block("mimo_ofdm_sync", complex_ports(n_rx), complex_ports(n_rx)),
          d_known(layout.known),
          // A tag ends the frame before it, so only certain frames get one.
          d_finder(d_known, n_rx, max_freq_offset, certain_evidence)
    {
    }

    void set_sample_rate(double sample_rate) override { d_clock.set_rate(sample_rate); }

private:
    pmt::pmt_t describe(const frame_sync& sync, std::int64_t now)
    {
        d_energy.found();
        if (d_clock.lacks_rate()) {
            warn_once(no_rate_warning);
        }
        return d_clock.stamp(sync.start, sync.start + std::llround(d_known.training.centre()),
                             sync_to_dict(sync, now, d_known.fft_len));
    }

    void on_tag(const tag_t& tag) override
    {
        if (tag.key != key_for(tags::sync)) {
            tag_item(0, tag.key, tag.value);
        }
        d_clock.take(tag, d_finder.history().end());
    }

    void on_items(const gr_vector_const_void_star& inputs, int count) override
    {
        const auto& outputs = append_unset(count);
        for (std::size_t rx = 0; rx < inputs.size(); ++rx) {
            simd::copy_finite(static_cast<const gr_complex*>(inputs[rx]), outputs[rx], count);
        }
        const std::vector<const gr_complex*> samples(outputs.begin(), outputs.end());
        d_finder.add(samples, count);
        const std::int64_t end = d_finder.history().end();
        while (const auto frame = d_finder.next(end)) {
            const std::int64_t now = std::max(d_finder.seen() - 1, end - count);
            tag_item(0, key_for(tags::sync), describe(frame->sync, now), end - now);
        }
        d_energy.hear(samples, count);
    }

    // A frame that is found only now gets a zero to carry its tag. More zeros follow, since
    // a late path may have put the last FFT window beyond the end.
    void on_end() override
    {
        std::int64_t now = d_finder.history().end();
        d_finder.add_silence();
        while (const auto frame = d_finder.next(d_finder.history().end())) {
            tag_item(0, key_for(tags::sync), describe(frame->sync, now++));
            append(1);
        }
        append(d_known.prefix_len);
        d_energy.end();
        d_finder.restart(0);
        d_clock.restart();
    }

    const known_part d_known;
    frame_finder d_finder;
    sample_clock d_clock;
    energy_watch d_energy{ *this };
};

} // namespace

mimo_ofdm_sync::sptr
mimo_ofdm_sync::make(const frame_format& format, int n_rx, std::optional<double> max_freq_offset)
{
    const frame_layout layout(format);
    require_range("n_rx", n_rx, 1, max_n_rx);
    return gnuradio::make_block_sptr<mimo_ofdm_sync_impl>(layout, n_rx, max_freq_offset);
}

} // namespace gr::vblast
