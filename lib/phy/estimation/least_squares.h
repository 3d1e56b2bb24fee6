// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/simd/vectors.h"

namespace gr::vblast {

// The least-squares (LS) channel estimate from known symbols, carrier by carrier. With X the
// [symbol][tx] matrix that was sent on a carrier and y what one antenna received there,
//   h = (X^H X)^-1 X^H y,   cov(h) = noise_var (X^H X)^-1
// (Kay, "Fundamentals of Statistical Signal Processing: Estimation Theory", chapter 8).
// Everything that depends only on X is computed once.
//
// Under a comb or a cover code over frequency, X lacks full rank. The estimate then leaves out the
// transmitters that depend on earlier ones, and what it knows of them all is in the observations:
// the rows of z = R h, where R^H R = X^H X. Their noise is white.
class least_squares
{
public:
    // `sent` is [tx][symbol][fft_len]. `known` is [symbol][fft_len]: 1 where that is all that was
    // on the air, and 0 elsewhere. A transmitter is dependent on a carrier if the earlier ones
    // explain all but the share `least_independence` of its energy.
    least_squares(int n_tx,
                  int fft_len,
                  complex_vector sent,
                  std::vector<float> known,
                  double least_independence);

    int n_tx() const { return d_n_tx; }
    int fft_len() const { return d_fft_len; }
    int n_symbols() const { return d_n_symbols; }

    // These have fft_len values each: X, its pseudo-inverse, and noise_var / var(h), which is 0
    // where a transmitter is silent or dependent.
    const gr_complex* sent(int tx, int symbol) const { return &d_sent[row(tx, symbol)]; }
    const gr_complex* inverse(int tx, int symbol) const { return &d_inverse[row(tx, symbol)]; }
    const float* precision(int tx) const { return &d_precision[tx * d_fft_len]; }
    int rank(int position) const { return d_first[position + 1] - d_first[position]; }
    // The degrees of freedom of one antenna's residual.
    int n_spare() const { return d_n_spare; }

    // For one antenna: `received` and `residual` are [symbol][fft_len], `taps` is [tx][fft_len].
    void solve(const gr_complex* received, gr_complex* taps) const;
    void
    find_residual(const gr_complex* received, const gr_complex* taps, gr_complex* residual) const;
    // Over the known cells of [symbol][fft_len], or of one symbol.
    float energy(const gr_complex* values) const;
    float energy(const gr_complex* values, int symbol) const;

    // The rows of R, by ascending position. Each has n_tx weights.
    int n_observations() const { return static_cast<int>(d_positions.size()); }
    int position(int observation) const { return d_positions[observation]; }
    const gr_complex* weights(int observation) const { return &d_weights[observation * d_n_tx]; }
    // Whether a run of observations tells these transmitters apart, if the channel is flat there.
    bool separates(const std::vector<int>& transmitters,
                   int first,
                   int count,
                   double least_independence) const;

private:
    std::size_t row(int tx, int symbol) const
    {
        return (static_cast<std::size_t>(tx) * d_n_symbols + symbol) * d_fft_len;
    }
    void add_carrier(int position, double least_independence);

    int d_n_tx;
    int d_fft_len;
    int d_n_symbols;
    complex_vector d_sent;
    std::vector<float> d_known;
    complex_vector d_inverse;
    std::vector<float> d_precision;
    int d_n_spare = 0;
    std::vector<int> d_first{ 0 }; // by position, its first observation
    std::vector<int> d_positions;
    complex_vector d_weights;
};

// Solves the normal equations A x = b of a small fit, and leaves x in `b`. A is Hermitian and
// positive semidefinite, and is given row by row.
void solve_normal_equations(const std::vector<std::complex<double>>& a,
                            std::vector<std::complex<double>>& b);

} // namespace gr::vblast
