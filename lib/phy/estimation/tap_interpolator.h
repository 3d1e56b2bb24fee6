// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/simd/vectors.h"

namespace gr::vblast {

// Linear interpolation in time between estimates of one transmitter's channel. Between h0 and h1,
// at the share t of the way,
//   h = exp(j t phi) ((1 - s) h0 + s exp(-j phi) h1),   s = 1/2 + w (t - 1/2).
// The common phase phi = arg(h0^H h1) is taken apart, since a CFO would otherwise shrink the taps
// between the estimates. w is the Wiener gain of their difference, so a change that noise explains
// is averaged out.
//
// Refinement's fading_filter is the better filter over time, but it needs many estimates to find
// the Doppler spread, and a slot has two.
class tap_interpolator
{
public:
    tap_interpolator(int n_rx, int fft_len) : d_n_rx(n_rx), d_fft_len(fft_len) {}

    void clear() { d_estimates.clear(); }
    // In the order of time. `taps` has a row for each antenna, and must last. `error` is the
    // expected energy of its error.
    void add(double time, simd::rows taps, double error);
    int size() const { return static_cast<int>(d_estimates.size()); }

    // Writes rows that are `stride` apart.
    void taps_at(double time, gr_complex* taps, std::ptrdiff_t stride) const;

private:
    struct estimate {
        double time;
        simd::rows taps;
        double error;
        double phase = 0;  // phi, from the one before
        double weight = 0; // w
    };

    int d_n_rx;
    int d_fft_len;
    std::vector<estimate> d_estimates;
};

} // namespace gr::vblast
