// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// Arithmetic on short runs of samples, in SIMD. An output may be one of the inputs. Unlike
// VOLK's, these results do not depend on where the arrays lie in memory, so a frame decodes
// to the same bits however the scheduler cuts the stream.

#include <gnuradio/gr_complex.h>

#include <algorithm>
#include <cstdint>
#include <vector>

namespace gr::vblast {

using complex_vector = std::vector<gr_complex>;

namespace simd {

// A single value goes by reference: GCC stalls on repacking one that is passed in a register.

// out = a b
void multiply(const gr_complex* a, const gr_complex* b, gr_complex* out, int n);
// out = a conj(b)
void multiply_conjugate(const gr_complex* a, const gr_complex* b, gr_complex* out, int n);
// out = (x - offset) b
void offset_multiply(
    const gr_complex* x, const gr_complex& offset, const gr_complex* b, gr_complex* out, int n);
// out = factor x[places] b. This one's output may not be x.
void gather_multiply(const gr_complex* x,
                     const int* places,
                     float factor,
                     const gr_complex* b,
                     gr_complex* out,
                     int n);
// total += a b
void multiply_add(const gr_complex* a, const gr_complex* b, gr_complex* total, int n);
// total += a conj(b)
void multiply_conjugate_add(const gr_complex* a, const gr_complex* b, gr_complex* total, int n);
// total -= a b
void multiply_subtract(const gr_complex* a, const gr_complex* b, gr_complex* total, int n);
// out = factor x
void scale(const gr_complex* x, const gr_complex& factor, gr_complex* out, int n);
// out[i] = first step^i, with rounding that grows only with the logarithm of n
void fill_powers(const gr_complex& first, const std::complex<double>& step, gr_complex* out, int n);
// total += factor x
void add_scaled(const gr_complex* x, const gr_complex& factor, gr_complex* total, int n);
// out = f a + g b
void mix(const gr_complex* a,
         const gr_complex& f,
         const gr_complex* b,
         const gr_complex& g,
         gr_complex* out,
         int n);
// total += weights |x|^2
void add_power(const gr_complex* x, const float* weights, float* total, int n);

// Sets n values to 0, faster than assign() does.
inline void assign_zeros(complex_vector& values, std::size_t n)
{
    values.resize(n);
    std::fill_n(reinterpret_cast<float*>(values.data()), 2 * n, 0.0F);
}

// The sum of x, of |x|^2, of weights |x|^2, of |a - b|^2, and of a conj(b).
gr_complex sum(const gr_complex* x, int n);
float energy(const gr_complex* x, int n);
float weighted_energy(const gr_complex* x, const float* weights, int n);
float squared_distance(const gr_complex* a, const gr_complex* b, int n);
gr_complex dot(const gr_complex* a, const gr_complex* b, int n);

inline gr_complex mean(const gr_complex* x, int n) { return sum(x, n) / static_cast<float>(n); }

// The rows of a matrix.
struct rows {
    const gr_complex* first;
    std::ptrdiff_t stride;
};
// out = the sum over rows of a b, or of a conj(b); or x less the first of those sums.
void sum_products(rows a, rows b, int n_rows, gr_complex* out, int n);
void sum_conjugate_products(rows a, rows b, int n_rows, gr_complex* out, int n);
void subtract_products(const gr_complex* x, rows a, rows b, int n_rows, gr_complex* out, int n);

// out = the sum of weights[i] times row i, for a matrix [n_rows][n].
void combine_rows(
    const gr_complex* matrix, const gr_complex* weights, int n_rows, gr_complex* out, int n);

// The same for a matrix of real numbers, and for each of `n_series` rows of weights. The matrix's
// rows and those of `out` are padded to a multiple of `real_row_padding`.
inline constexpr int real_row_padding = 8;
constexpr int padded_for_real_rows(int n)
{
    return (n + real_row_padding - 1) / real_row_padding * real_row_padding;
}
void combine_real_rows(
    const float* matrix, rows weights, int n_series, int n_rows, gr_complex* out, int n);
// out = the sum over rows of |x|^2, for a length that is padded likewise. Returns out's sum.
float sum_powers(rows x, int n_rows, float* out, int n);

// With the Wiener gains g = eigenvalues / (eigenvalues + noise), for a length that is padded
// likewise. Their ratio must stay below 1e12.
struct wiener_sums {
    float gains;           // the sum of g
    float log_determinant; // of -log(1 - g)
    float unexplained;     // of (1 - g) energies
    float missed;          // of g (1 - g) energies
};
wiener_sums sum_wiener_terms(const float* eigenvalues, const float* energies, float noise, int n);

// Copies, with zero for NaN and for parts beyond 1e12, whose squares could overflow.
void copy_finite(const gr_complex* x, gr_complex* out, int n);

// Rounds factor x, and clips it to +-limit. NaN gives 0.
void quantise(const float* x, float factor, float limit, std::int16_t* out, std::size_t n);

// One block of a correlation with the samples one period earlier. Takes the mean out of each
// antenna's samples, multiplies them by the conjugates of `earlier`, [rx][n], and then stores them
// there, with their `sizes`. Levelling scales both sides to an energy of 1, or to 0 if nothing is
// left.
struct block_sums {
    gr_complex levelled;   // of all those products
    gr_complex plain;      // likewise, had nothing been scaled
    float levelled_energy; // the antennas that were not silent
    float plain_energy;
    float levelled_spread; // the variance of `levelled` if nothing repeats
};
void correlate_levelled(const gr_complex* const* antennas,
                        int n_rx,
                        int n,
                        gr_complex* earlier,
                        float* sizes,
                        gr_complex* scratch,
                        block_sums& sums);

} // namespace simd
} // namespace gr::vblast
