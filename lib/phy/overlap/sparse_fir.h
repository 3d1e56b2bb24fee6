// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/simd/vectors.h"

namespace gr::vblast {

// Fits an FIR filter from each of some known signals to each antenna, by matching pursuit (Mallat
// and Zhang, "Matching Pursuits with Time-Frequency Dictionaries"). Each step takes the tap whose
// regressor x correlates best with the residual r, and adds x^H r / |x|^2 to it. It stops once no
// correlation stands out of the residual. Every tap that is fitted takes with it 1 / n of whatever
// else the n samples hold, so few taps spare a second frame more than least squares would.
class sparse_fir
{
public:
    using signals = std::vector<complex_vector>;

    explicit sparse_fir(int n_taps) : d_n_taps(n_taps) {}

    // To the inputs from `first` to `end`. Tap t carries input i to output i + t. Returns the share
    // of those outputs' energy that the filter explains.
    float fit(const signals& inputs, int first, int end, const signals& outputs);
    // Adds `factor` times the response to those inputs.
    void add(const signals& inputs, int first, int end, float factor, signals& outputs) const;

private:
    complex_vector correlate(const signals& inputs, int first, int end, const signals& outputs);
    const gr_complex* correlations(int of, int with) const;
    float pursue(gr_complex* matches, float energy, int n, gr_complex* taps) const;

    int d_n_taps;
    int d_n_inputs = 0;
    complex_vector d_correlations; // [input][input][2 n_taps - 1], about the lag 0
    complex_vector d_taps;         // [output][input][tap]
};

} // namespace gr::vblast
