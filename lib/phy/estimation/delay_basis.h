// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/simd/vectors.h"

namespace gr::vblast {

// An orthonormal basis over a band of carriers k, by Gram-Schmidt on the frequency responses
//   exp(-j 2 pi k d s / width),   d = 0, +1, -1, +2, ...
// of paths that are s = 0.83 resolution cells apart. It does the work of the inverse DFT in
// DFT-based channel estimation, but stays exact at guard bands and gaps: a channel with a short
// delay spread about 0 lies in the first few functions, and white noise spreads evenly over all.
//
// The basis is nested, so one analysis serves every delay spread. The receivers need that, since
// they test each candidate frame against all spreads. See prolate_basis for the other choice.
class delay_basis
{
public:
    // The functions beyond its own that a path between two delays leaks into. Tuned with the
    // paths' spacing.
    static constexpr int leakage = 4;

    // `precision` weights the carriers, by position. Those with none are interpolated.
    delay_basis(std::vector<int> positions, const float* precision);

    int size() const { return d_size; }
    bool interpolates() const { return d_size < static_cast<int>(d_positions.size()); }
    // How much larger a function is on all carriers than on the measured ones, in mean power.
    float overshoot(int function) const { return d_overshoot[function]; }
    // How many functions it takes for a delay spread that is this share of a symbol.
    int count_for(double spread) const;

    // `taps` is indexed by position. Each coefficient has the noise variance of one sample.
    void analyse(const gr_complex* taps, gr_complex* coefficients, complex_vector& scratch) const;
    void synthesise(const gr_complex* coefficients,
                    int count,
                    gr_complex* taps,
                    complex_vector& scratch) const;

private:
    std::vector<int> d_positions;
    std::vector<int> d_measured; // those that have a precision
    int d_size = 0;
    // The functions for the delays +d and -d are mixtures of two real ones, which take half the
    // work.
    int d_n_real = 0;              // with padding
    std::vector<float> d_analysis; // [measured carrier][real function]
    complex_vector d_mixtures;     // [of the real function before, at and after it][function]
    complex_vector d_synthesis;    // [function][carrier]
    std::vector<float> d_overshoot;
};

} // namespace gr::vblast
