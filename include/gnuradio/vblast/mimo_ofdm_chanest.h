// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/vblast/grid_estimator.h>

namespace gr::vblast {

/*!
 * \brief Estimates the channel for mimo_ofdm_equalizer, after stock FFTs.
 *
 * Inputs: n_rx streams of FFT-shifted vectors. The tag `frame_key` on input 0 starts a frame and
 * counts its symbols, with the sync words. Items outside a frame are dropped.
 *
 * Outputs: n_rx streams of each frame's other symbols, put out once the frame is whole. All carry
 * the length tag, lowered to match. Output 0 has `mimo_chan_taps`, `mimo_noise_var`,
 * `mimo_symbol_index` and the frame's other tags; those of the sync words move to the first item.
 *
 * The port `channel` sends each estimate as a PDU of `[rx][tx][fft_len]` taps.
 */
class VBLAST_API mimo_ofdm_chanest : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<mimo_ofdm_chanest>;

    static sptr make(const grid_settings& settings, const std::string& frame_key = "frame_len");
};

} // namespace gr::vblast
