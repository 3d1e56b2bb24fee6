// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/ofdm/fft.h"
#include "phy/simd/vectors.h"

#include <gnuradio/vblast/frame_format.h>

namespace gr::vblast {

// Cyclic delays in samples, as a factor for each [tx][fft_len].
complex_vector cyclic_shift_factors(const std::vector<float>& delays, int fft_len);

// Makes one antenna's samples from FFT-shifted values.
class modulator
{
public:
    // The values are multiplied by `factors`, [tx][fft_len], and by `gain`.
    modulator(int fft_len, complex_vector factors, float gain);

    // Writes a prefix and one symbol from fft_len values.
    void symbol(int tx, const gr_complex* values, int prefix_len, gr_complex* samples);
    void append(int tx, const std::vector<known_symbol>& symbols, complex_vector& samples);

private:
    complex_vector d_factors;
    fft_plan d_ifft;
};

} // namespace gr::vblast
