// SPDX-License-Identifier: GPL-3.0-or-later
#include "dictionary.h"
#include "link/frame_finder.h"
#include "link/queued_block.h"

#include <gnuradio/vblast/mimo_ofdm_sync.h>
#include <gnuradio/vblast/views.h>

namespace gr::vblast {
namespace {

class mimo_ofdm_sync_impl : public mimo_ofdm_sync, public queued_block
{
public:
    mimo_ofdm_sync_impl(const frame_layout& layout, int n_rx)
        : gr::block("mimo_ofdm_sync", complex_ports(n_rx), complex_ports(n_rx)),
          d_layout(layout),
          d_finder(std::in_place, d_layout, n_rx)
    {
    }

private:
    void on_tag(const tag_t& tag) override
    {
        if (tag.key != d_key) {
            tag_item(0, tag.key, tag.value);
        }
    }

    void on_items(const gr_vector_const_void_star& inputs, int count) override
    {
        const auto& outputs = append(count);
        for (std::size_t rx = 0; rx < inputs.size(); ++rx) {
            const auto* from = static_cast<const float*>(inputs[rx]);
            std::transform(from, from + 2 * count, reinterpret_cast<float*>(outputs[rx]),
                           [](float x) { return std::abs(x) < 1e12F ? x : 0.0F; });
        }
        d_finder->add(outputs, count);
        d_n_samples += count;
        while (const auto frame = d_finder->next()) {
            const std::int64_t now = std::max(d_finder->scanned() - 1, d_n_samples - count);
            tag_item(0, d_key, describe(*frame, now), d_n_samples - now);
        }
    }

    // A frame that is found only now gets a zero to carry its tag. More zeros follow, since
    // a late echo may have put the last FFT window beyond the end.
    void on_end() override
    {
        d_finder->add_end();
        while (const auto frame = d_finder->next()) {
            tag_item(0, d_key, describe(*frame, d_n_samples++));
            append(1);
        }
        append(d_layout.prefix_len);
        d_finder.emplace(d_layout, output_signature()->max_streams()); // for a restart
        d_n_samples = 0;
    }

    pmt::pmt_t describe(const frame_finder::frame& frame, std::int64_t now) const
    {
        const auto& [frequency, dc] = frame.offset;
        return dictionary(
            { { "age", pmt::from_long(now - frame.start) },
              { "start", pmt::from_long(frame.start) },
              { "advance", pmt::from_long(frame.advance) },
              { "freq_offset", pmt::from_double(frequency * d_layout.fft_len / two_pi) },
              { "dc", pmt::init_c32vector(dc.size(), dc) } });
    }

    const frame_layout d_layout;
    const pmt::pmt_t d_key = pmt::intern("mimo_sync");
    std::optional<frame_finder> d_finder;
    std::int64_t d_n_samples = 0;
};

} // namespace

mimo_ofdm_sync::sptr mimo_ofdm_sync::make(const frame_format& format, int n_rx)
{
    check_frame_format(format);
    require_range("n_rx", n_rx, 1, max_n_rx);
    return gnuradio::make_block_sptr<mimo_ofdm_sync_impl>(frame_layout(format), n_rx);
}

} // namespace gr::vblast
