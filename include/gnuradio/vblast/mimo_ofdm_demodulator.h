// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/vblast/frame_format.h>

namespace gr::vblast {

/*!
 * \brief Takes out DC and frequency offset, and transforms a frame's symbols.
 *
 * Inputs: n_rx sample streams, with mimo_ofdm_sync's tag on input 0. Only its `age` is
 * required.
 *
 * Outputs: n_rx streams of FFT-shifted vectors, scaled to keep the noise power: each repeat
 * of each training symbol, the first with the tag, then symbols until the next tag.
 * The FFT window follows the transmitter's clock without a jump in any carrier's phase.
 */
class VBLAST_API mimo_ofdm_demodulator : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<mimo_ofdm_demodulator>;

    static sptr make(const frame_format& format, int n_rx);
};

} // namespace gr::vblast
