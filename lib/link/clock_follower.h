// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "frame_layout.h"

namespace gr::vblast {

// Measures how fast the symbols drift against the sample clock, well enough to keep the FFT
// window in place. It needs no channel estimate: a drift turns neighbouring pilots against
// each other, between symbols that carry the same pilots. Fewer than two pilots show none.
class clock_follower
{
public:
    clock_follower(const frame_layout& layout, int n_rx);

    void reset();
    // Takes the next FFT-shifted symbol on each antenna.
    void add(const std::vector<gr_complex*>& symbol);
    // Samples of delay gained per symbol.
    double drift() const { return d_drift; }

private:
    const frame_layout& d_layout;
    std::vector<int> d_positions;              // of the pilots, ascending
    int d_lag;                                 // in symbols
    std::vector<gr_complex> d_past;            // [ring of d_lag symbols][pilot][rx]
    std::vector<std::complex<double>> d_turns; // between each pilot and the next
    std::int64_t d_n_symbols = 0;
    double d_drift = 0;
};

} // namespace gr::vblast
