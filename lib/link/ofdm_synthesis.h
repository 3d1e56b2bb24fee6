// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "frame_layout.h"

#include <gnuradio/fft/fft.h>

namespace gr::vblast {

// Makes one antenna's samples, with its cyclic shift. Points of unit power on all used
// carriers give an RMS of `level`.
class ofdm_synthesis
{
public:
    ofdm_synthesis(const frame_layout& layout, float level);

    // Writes a prefix and one symbol from fft_len values.
    void symbol(int tx, const gr_complex* values, int prefix_len, gr_complex* samples);
    // The preamble and the training.
    std::vector<gr_complex> known_part(int tx);

private:
    const frame_layout& d_layout;
    std::vector<gr_complex> d_factors;
    fft::fft_complex_rev d_ifft;
};

} // namespace gr::vblast
