// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/ofdm/carrier_plan.h"
#include "phy/ofdm/fft.h"

namespace gr::vblast {

// Makes the symbols of a field from the points of their data carriers, and adds the pilots.
class cell_modulator
{
public:
    // Each antenna's values are multiplied by its row of `factors`, [tx][fft_len] and FFT-shifted,
    // and scaled so that points of unit power give an RMS of `level`. It borrows `carriers` and
    // `ifft`.
    cell_modulator(const carrier_plan& carriers,
                   complex_vector factors,
                   float level,
                   fft_plan& ifft);

    // Writes one antenna's prefix and symbol, with the pilots of `stream` in symbol `index`.
    void symbol(int tx,
                int stream,
                std::int64_t index,
                const gr_complex* points,
                int prefix_len,
                gr_complex* samples);

private:
    const carrier_plan& d_carriers;
    fft_plan& d_ifft;
    float d_gain;
    complex_vector d_cells;         // and then a zero, for the empty carriers
    std::vector<int> d_cell_of_bin; // in the FFT's order
    complex_vector d_factors;       // [tx][bin]
};

} // namespace gr::vblast
