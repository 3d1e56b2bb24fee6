// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/vblast/frame_format.h>

#include <optional>

namespace gr::vblast {

/*!
 * \brief Finds frames, their timing and their frequency offset on all antennas at once.
 *
 * The n_rx sample streams pass through, with zero for NaN and infinity, and with a few
 * zeros added when they end. No sample is held back, so a frame's tag `mimo_sync` comes
 * on output 0 after its training. The tag is a dictionary:
 *
 * - `age`: samples from the frame's start to the tag;
 * - `start`: that start, counted from the block's first sample;
 * - `advance`: how many samples early, within the prefix, the FFT window should open;
 * - `freq_offset`: in carrier spacings;
 * - `dc`: each antenna's DC offset, a c32vector;
 * - `rx_time`: the start on the radio's clock, if input 0 has had the tag of that name;
 * - `rx_freq`: the radio's centre frequency, likewise;
 * - `tone_freqs` and `tone_amplitudes`, if there are steady tones: an f64vector in cycles per
 *   sample, and a c32vector `[tone][rx]` that holds at the frame's start.
 */
class VBLAST_API mimo_ofdm_sync : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<mimo_ofdm_sync>;

    //! `max_freq_offset` is as in receiver_options.
    static sptr make(const frame_format& format,
                     int n_rx,
                     std::optional<double> max_freq_offset = std::nullopt);

    //! In Hz, for `rx_time` from a source that sends no `rx_rate`. Call it before starting.
    virtual void set_sample_rate(double sample_rate) = 0;
};

} // namespace gr::vblast
