// SPDX-License-Identifier: GPL-3.0-or-later
#include "dictionary.h"
#include "link/clock_follower.h"
#include "link/frame_finder.h"
#include "link/queued_block.h"

#include <gnuradio/vblast/mimo_ofdm_demodulator.h>

namespace gr::vblast {
namespace {

class mimo_ofdm_demodulator_impl : public mimo_ofdm_demodulator, public queued_block
{
public:
    mimo_ofdm_demodulator_impl(const frame_layout& layout, int n_rx)
        : gr::block(
              "mimo_ofdm_demodulator", complex_ports(n_rx), complex_ports(n_rx, layout.fft_len)),
          d_layout(layout),
          d_history(n_rx, frame_finder::longest_delay(layout) + layout.symbol_len()),
          d_clock(d_layout, n_rx),
          d_fft(layout.fft_len),
          d_sample_turns(layout.fft_len),
          d_carrier_turns(layout.fft_len),
          d_factors(layout.fft_len)
    {
    }

private:
    void on_tag(const tag_t& tag) override
    {
        if (tag.key != d_key) {
            return;
        }
        const int n = d_layout.fft_len;
        const double age = number_in(tag.value, "age", -1e9, frame_finder::longest_delay(d_layout));
        const double advance =
            number_in(tag.value, "advance", 0, d_layout.prefix_len, d_layout.prefix_len / 4.0);
        const double spacings = number_in(tag.value, "freq_offset", -n / 2.0, n / 2.0, 0);
        const pmt::pmt_t dc = entry_in(tag.value, "dc");
        if (dc && !(pmt::is_c32vector(dc) &&
                    static_cast<int>(pmt::length(dc)) == d_history.n_antennas())) {
            refuse("dc must be a c32vector with a value for each antenna");
        }
        d_dc = dc ? pmt::c32vector_elements(dc) : std::vector<gr_complex>(d_history.n_antennas());
        d_start = d_history.end() - std::llround(age);
        d_advance = static_cast<int>(advance);
        d_frequency = two_pi * spacings / n;
        fill_turns(d_sample_turns, 0, two_pi / 2 - d_frequency); // the half turn shifts the FFT
        set_delay(-d_advance);
        d_symbol = 0;
        d_clock.reset();
        d_pending_tag = tag.value;
    }

    // Moves the window, and turns the carriers back by what that does to them.
    void set_delay(std::int64_t delay)
    {
        const int n = d_layout.fft_len;
        d_delay = delay;
        const double slope = -two_pi * static_cast<double>(delay % n) / n;
        fill_turns(d_carrier_turns, -slope * n / 2, slope);
    }

    // Of the next FFT window, from the frame's start.
    std::int64_t window_offset() const
    {
        const std::int64_t data_symbol = d_symbol - d_layout.n_training();
        return d_delay + (data_symbol < 0 ? d_layout.training_windows[d_symbol].offset
                                          : d_layout.known_len + d_layout.prefix_len +
                                                data_symbol * d_layout.symbol_len());
    }

    void on_items(const gr_vector_const_void_star& inputs, int count) override
    {
        d_history.add(inputs, count);
        while (!d_dc.empty() && d_start + window_offset() + d_layout.fft_len <= d_history.end()) {
            if (d_pending_tag) {
                tag_item(0, d_key, std::exchange(d_pending_tag, nullptr));
            }
            const auto& outputs = append(1);
            transform(outputs);
            if (++d_symbol > d_layout.n_training()) {
                d_clock.add(outputs);
                const double lag = d_clock.drift() * static_cast<double>(d_symbol) -
                                   static_cast<double>(d_delay + d_advance);
                if (std::abs(lag) > 0.6) {
                    set_delay(d_delay + (lag > 0 ? 1 : -1));
                }
            }
        }
    }

    VBLAST_HOT void transform(const std::vector<gr_complex*>& outputs)
    {
        const int n = d_layout.fft_len;
        const std::int64_t offset = window_offset();
        const gr_complex turn =
            phasor(-d_frequency * static_cast<double>(offset)) / std::sqrt(static_cast<float>(n));
        for (int i = 0; i < n; ++i) {
            d_factors[i] = turn * d_sample_turns[i];
        }
        for (int rx = 0; rx < d_history.n_antennas(); ++rx) {
            const gr_complex* samples = d_history.at(rx, d_start + offset);
            const gr_complex dc = d_dc[rx];
            gr_complex* in = d_fft.get_inbuf();
            for (int i = 0; i < n; ++i) {
                in[i] = (samples[i] - dc) * d_factors[i];
            }
            d_fft.execute();
            const gr_complex* bins = d_fft.get_outbuf();
            for (int i = 0; i < n; ++i) {
                outputs[rx][i] = bins[i] * d_carrier_turns[i];
            }
        }
    }

    const frame_layout d_layout;
    const pmt::pmt_t d_key = pmt::intern("mimo_sync");
    sample_history d_history;
    clock_follower d_clock;
    fft::fft_complex_fwd d_fft;
    std::vector<gr_complex> d_sample_turns;
    std::vector<gr_complex> d_carrier_turns;
    std::vector<gr_complex> d_factors;

    pmt::pmt_t d_pending_tag;
    std::vector<gr_complex> d_dc; // empty before the first frame
    std::int64_t d_start = 0;
    std::int64_t d_delay = 0; // of the window, from where the format puts it
    int d_advance = 0;
    double d_frequency = 0;
    std::int64_t d_symbol = 0;
};

} // namespace

mimo_ofdm_demodulator::sptr mimo_ofdm_demodulator::make(const frame_format& format, int n_rx)
{
    return gnuradio::make_block_sptr<mimo_ofdm_demodulator_impl>(frame_layout(format),
                                                                 checked_n_rx(format, n_rx));
}

} // namespace gr::vblast
