// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/simd/vectors.h"

namespace gr::vblast {

// Neighbouring observations z = sum over tx of weight h(offset) + noise, and the carriers at which
// h is wanted. Offsets count carriers, ascend, and are not negative.
struct window_pattern {
    int n_tx = 1;
    std::vector<int> offsets;
    complex_vector weights; // [observation][tx]
    std::vector<int> outputs;
};

// The Karhunen-Loeve basis of such a window, if each transmitter's channel has a uniform power
// delay profile about 0. The covariance of the observations is then
//   K(i, j) = (sum over tx of w(i) conj(w(j))) sinc(spread (k(i) - k(j))) = U diag(lambda) U^H,
// and the LMMSE estimate of a transmitter's channel is
//   h = C U diag(1 / (lambda + noise_var)) U^H z,
// where C is its covariance with z (Edfors, Sandell, van de Beek, Wilson and Borjesson, "OFDM
// Channel Estimation by Singular Value Decomposition"). On evenly spaced carriers the columns of U
// are the sequences of Slepian, "Prolate Spheroidal Wave Functions, Fourier Analysis, and
// Uncertainty V: The Discrete Case", and only about spread times width of them matter.
//
// Unlike delay_basis, it needs an analysis for each spread that is tried. In return it separates
// transmitters that share observations, as under a cover code, and is more accurate: with four
// paths on 52 carriers at an SNR of 30 dB, delay_basis leaves 2 to 3 dB more error. The receivers
// do without that, since refinement estimates again from all of a frame's symbols.
class prolate_basis
{
public:
    // `spread` is the delay spread, as a share of the symbol.
    prolate_basis(const window_pattern& pattern, double spread);

    // Rows of coefficients have this length. The eigenvalues descend, and end with zeros.
    int size() const { return d_analysis.n_columns; }
    const std::vector<float>& eigenvalues() const { return d_eigenvalues; }
    std::size_t n_bytes() const;

    // Each of these maps rows to rows, one for each series, and returns the result's row length.
    // c = U^H z
    int analyse(simd::rows z, int n_series, complex_vector& c) const;
    // z = U c
    int reconstruct(simd::rows c, int n_series, complex_vector& z) const;
    // h = C U diag(1 / lambda) c, as [tx][output], from the first `count` coefficients
    int synthesise(simd::rows c, int n_series, int count, complex_vector& h) const;

private:
    // A matrix in the form that combine_real_rows() takes.
    struct table {
        int n_rows = 0;
        int n_columns = 0; // with padding
        std::vector<float> real;
        std::vector<float> imaginary; // empty for orthogonal words and for covers of +1 and -1

        template <class Matrix>
        void assign(const Matrix& matrix);
        int apply(simd::rows in, int n_series, int count, complex_vector& out) const;
    };

    template <class Matrix>
    void decompose(const Matrix& weights, const window_pattern& pattern, double spread);

    std::vector<float> d_eigenvalues;
    table d_analysis;
    table d_reconstruction;
    table d_synthesis;
};

} // namespace gr::vblast
