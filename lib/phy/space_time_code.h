// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// Alamouti's space-time block code, over pairs of symbols. Each of the first `n_paired` streams
// takes two antennas: with points a and b, one sends a, b and the other -conj(b), conj(a). The
// other streams take one antenna each.

#include "phy/simd/vectors.h"

namespace gr::vblast {

// From `points` [symbol of the pair][stream][cell] to [antenna][cell] of symbol 0 or 1.
void space_time_encode(const gr_complex* points,
                       int n_streams,
                       int n_paired,
                       int n_cells,
                       int symbol,
                       gr_complex* sent);

// Turns the LLRs of n points into those of their conjugates. In a Gray-coded square, that flips the
// first bit of the imaginary level.
void conjugate_llrs(float* llr, int n_bits, int n);

// Restates a pair as one y = H x for the detector. y is the first received symbol above the
// conjugate of the second, and x is the streams' first points above the conjugates of their second.
class stacked_pair
{
public:
    // Of more antennas than the detector takes twice over, the first are used.
    void start(int n_rx, int n_tx, int n_paired, int n_cells);
    int n_rows() const { return 2 * d_n_rx; }
    int n_columns() const { return 2 * (d_n_tx - d_n_paired); }

    // From each symbol's [rx][tx][cell] to [row][column][cell].
    const complex_vector& channel(const complex_vector& first, const complex_vector& second);
    // Takes [rx][cell] of symbol 0 or 1, and returns [row][cell].
    const gr_complex* take(int symbol, const gr_complex* received);

private:
    int d_n_rx = 0;
    int d_n_tx = 0;
    int d_n_paired = 0;
    int d_n_cells = 0;
    complex_vector d_taps;
    complex_vector d_received;
};

} // namespace gr::vblast
