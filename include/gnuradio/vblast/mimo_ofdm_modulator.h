// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/vblast/frame_format.h>

namespace gr::vblast {

/*!
 * \brief Adds preamble, training and pilots to frames of points, and makes the samples.
 *
 * Inputs: n_tx streams of vectors, one point per data carrier, with the tag `frame_len`
 * on input 0 counting each frame's items. Items outside a frame are dropped.
 *
 * Outputs: n_tx streams of samples at an RMS of `level`, with `gap` zeros after each frame.
 * Each burst has the tags `tx_sob` and `tx_eob`, and its length in `burst_len`.
 * A `tx_time` on a frame's first item goes to the burst's first sample on every output.
 */
class VBLAST_API mimo_ofdm_modulator : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<mimo_ofdm_modulator>;

    /*!
     * With a `burst_period`, a frame that brings no `tx_time` is timed that long after the one
     * before it, and the first at `start_time`. Both are in seconds on the radio's clock.
     */
    static sptr make(const frame_format& format,
                     float level = default_tx_level,
                     int gap = 0,
                     double burst_period = 0,
                     double start_time = 0);
};

} // namespace gr::vblast
