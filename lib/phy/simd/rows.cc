// SPDX-License-Identifier: GPL-3.0-or-later
// The kernels of vectors.h that take several rows or antennas at once.
// Highway includes this file once for each instruction set.

#include "phy/simd/targets.h"
#include "phy/simd/vectors.h"

#include <cmath>
#include <cstring>
#include <numeric>
#include <utility>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "phy/simd/rows.cc"
#include <hwy/foreach_target.h>

#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::vblast::simd::HWY_NAMESPACE {

#include "phy/simd/complex_lanes.inc"

// Calls finish(i, by_real, by_imag) with the sums over rows of a Re(b) and of j a Im(b).
template <class Finish>
HWY_INLINE void sweep_products(rows a, rows b, int n_rows, int n, const Finish& finish)
{
    const auto sweep_rows = [&](int count) HWY_ATTR {
        sweep(n, [=](auto i, auto v) {
            auto by_real = v;
            auto by_imag = v;
            for (int row = 0; row < count; ++row) {
                const auto x = v.load(a.first + row * a.stride + i);
                const auto y = v.load(b.first + row * b.stride + i);
                by_real = by_real.plus_by_real(x, y);
                by_imag = by_imag.plus_by_imag(x, y);
            }
            finish(i, by_real, by_imag.times_j());
        });
    };
    if (n_rows == 2) { // the usual counts get their loops written out
        sweep_rows(2);
    } else if (n_rows == 4) {
        sweep_rows(4);
    } else {
        sweep_rows(n_rows);
    }
}

HWY_FLATTEN void sum_products(rows a, rows b, int n_rows, gr_complex* out, int n)
{
    sweep_products(a, b, n_rows, n,
                   [=](auto i, auto by_real, auto by_imag) { (by_real + by_imag).store(out + i); });
}

HWY_FLATTEN void sum_conjugate_products(rows a, rows b, int n_rows, gr_complex* out, int n)
{
    sweep_products(a, b, n_rows, n,
                   [=](auto i, auto by_real, auto by_imag) { (by_real - by_imag).store(out + i); });
}

HWY_FLATTEN void
subtract_products(const gr_complex* x, rows a, rows b, int n_rows, gr_complex* out, int n)
{
    sweep_products(a, b, n_rows, n, [=](auto i, auto by_real, auto by_imag) {
        (by_real.load(x + i) - by_real - by_imag).store(out + i);
    });
}

// `Count` vectors of columns at a time, so that their sums do not wait for one another.
template <class Vector, int Count>
HWY_INLINE int combine_columns(const gr_complex* matrix,
                               const gr_complex* weights,
                               int n_rows,
                               gr_complex* out,
                               int n,
                               int first)
{
    for (; first + Count * Vector::size <= n; first += Count * Vector::size) {
        Vector by_real[Count];
        Vector by_imag[Count];
        for (int c = 0; c < Count; ++c) {
            by_real[c] = by_imag[c] = Vector::all(0);
        }
        for (std::ptrdiff_t row = 0; row < n_rows; ++row) {
            for (int c = 0; c < Count; ++c) {
                const Vector x = Vector::load(matrix + row * n + first + c * Vector::size);
                by_real[c] = by_real[c].plus_scaled(x, weights[row].real());
                by_imag[c] = by_imag[c].plus_scaled(x, weights[row].imag());
            }
        }
        for (int c = 0; c < Count; ++c) {
            (by_real[c] + by_imag[c].times_j()).store(out + first + c * Vector::size);
        }
    }
    return first;
}

void combine_rows(
    const gr_complex* matrix, const gr_complex* weights, int n_rows, gr_complex* out, int n)
{
    int done = combine_columns<wide, 4>(matrix, weights, n_rows, out, n, 0);
    done = combine_columns<wide, 2>(matrix, weights, n_rows, out, n, done);
    done = combine_columns<wide, 1>(matrix, weights, n_rows, out, n, done);
    combine_columns<single, 1>(matrix, weights, n_rows, out, n, done);
}

// `Series` rows of weights at a time, which then share the loads of the matrix.
template <int Series, int Count>
HWY_INLINE int combine_real_columns(
    const float* matrix, rows weights, int n_rows, gr_complex* out, int n, int first)
{
    const hn::CappedTag<float, real_row_padding> d;
    constexpr int lanes = static_cast<int>(hn::MaxLanes(decltype(d)()));
    for (; first + Count * lanes <= n; first += Count * lanes) {
        decltype(hn::Zero(d)) re[Series * Count];
        decltype(hn::Zero(d)) im[Series * Count];
        for (int i = 0; i < Series * Count; ++i) {
            re[i] = im[i] = hn::Zero(d);
        }
        const float* row = matrix + first;
        for (const gr_complex* weight = weights.first; weight != weights.first + n_rows;
             ++weight, row += n) {
#pragma GCC unroll 8
            for (int i = 0; i < Series * Count; ++i) {
                const auto x = hn::LoadU(d, row + i % Count * lanes);
                const gr_complex& own = weight[i / Count * weights.stride];
                re[i] = hn::MulAdd(x, hn::Set(d, own.real()), re[i]);
                im[i] = hn::MulAdd(x, hn::Set(d, own.imag()), im[i]);
            }
        }
        for (int i = 0; i < Series * Count; ++i) {
            gr_complex* to = out + i / Count * n + first + i % Count * lanes;
            hn::StoreInterleaved2(re[i], im[i], d, reinterpret_cast<float*>(to));
        }
    }
    return first;
}

void combine_real_rows(
    const float* matrix, rows weights, int n_series, int n_rows, gr_complex* out, int n)
{
    for (; n_series >= 2; n_series -= 2, weights.first += 2 * weights.stride, out += 2 * n) {
        const int done = combine_real_columns<2, 2>(matrix, weights, n_rows, out, n, 0);
        combine_real_columns<2, 1>(matrix, weights, n_rows, out, n, done);
    }
    if (n_series == 1) {
        int done = combine_real_columns<1, 4>(matrix, weights, n_rows, out, n, 0);
        done = combine_real_columns<1, 3>(matrix, weights, n_rows, out, n, done);
        combine_real_columns<1, 1>(matrix, weights, n_rows, out, n, done);
    }
}

float sum_powers(rows x, int n_rows, float* out, int n)
{
    const hn::CappedTag<float, real_row_padding> d;
    auto total = hn::Zero(d);
    for (int i = 0; i < n; i += static_cast<int>(hn::Lanes(d))) {
        auto sum = hn::Zero(d);
        for (int row = 0; row < n_rows; ++row) {
            auto re = sum;
            auto im = sum;
            hn::LoadInterleaved2(d, reinterpret_cast<const float*>(x.first + row * x.stride + i),
                                 re, im);
            sum = sum + hn::MulAdd(re, re, im * im);
        }
        hn::StoreU(sum, d, out + i);
        total = total + sum;
    }
    return hn::GetLane(hn::SumOfLanes(d, total));
}

// The determinant is a product whose exponents are summed apart, so it takes one logarithm.
wiener_sums sum_wiener_terms(const float* eigenvalues, const float* energies, float noise, int n)
{
    const hn::CappedTag<float, real_row_padding> d;
    const hn::RebindToSigned<decltype(d)> words;
    const auto one = hn::Set(d, 1);
    auto gains = hn::Zero(d);
    auto unexplained = gains;
    auto missed = gains;
    auto mantissas = one;
    auto exponents = hn::Zero(words);
    for (int i = 0; i < n; i += static_cast<int>(hn::Lanes(d))) {
        const auto snr = hn::LoadU(d, eigenvalues + i) * hn::Set(d, 1 / noise);
        const auto rest = one / (one + snr);
        const auto left = rest * hn::LoadU(d, energies + i);
        gains = hn::MulAdd(snr, rest, gains);
        unexplained = unexplained + left;
        missed = hn::MulAdd(snr * rest, left, missed);
        const auto bits = hn::BitCast(words, mantissas * (one + snr));
        const auto exponent = hn::ShiftRight<23>(bits - hn::BitCast(words, one));
        exponents = exponents + exponent;
        mantissas = hn::BitCast(d, bits - hn::ShiftLeft<23>(exponent));
    }
    float lanes[real_row_padding];
    hn::StoreU(mantissas, d, lanes);
    const float product = std::accumulate(lanes, lanes + hn::Lanes(d), 1.0F, std::multiplies());
    const auto total = [&](auto v) HWY_ATTR { return hn::GetLane(hn::SumOfLanes(d, v)); };
    return { total(gains), std::log(product) + std::log(2.0F) * total(hn::ConvertTo(d, exponents)),
             total(unexplained), total(missed) };
}

// A block's length is a whole number of `Vector`s. Sums stay in vectors as long as they can.
template <class Vector>
HWY_INLINE void level_and_correlate(const gr_complex* const* antennas,
                                    int n_rx,
                                    int n,
                                    gr_complex* HWY_RESTRICT earlier,
                                    float* HWY_RESTRICT sizes,
                                    gr_complex* HWY_RESTRICT products,
                                    block_sums& sums)
{
    const Vector zero = Vector::all(0);
    const auto add_up = [&](const auto& term) HWY_ATTR {
        Vector sum = term(0);
        for (int i = Vector::size; i < n; i += Vector::size) {
            sum = sum + term(i);
        }
        return sum;
    };
    const auto energy_of = [&](const auto& term) HWY_ATTR {
        const gr_complex parts =
            add_up([&](int i) HWY_ATTR { return term(i).squared_parts(); }).total();
        return parts.real() + parts.imag();
    };
    block_sums found{};
    Vector plain = zero;
    for (int i = 0; i < n; i += Vector::size) {
        zero.store(products + i);
    }
    for (int rx = 0; rx < n_rx; ++rx, earlier += n) {
        const gr_complex* HWY_RESTRICT x = antennas[rx];
        const Vector mean = add_up([&](int i) HWY_ATTR { return Vector::load(x + i); })
                                .spread_total()
                                .scaled(1 / static_cast<float>(n));
        const float left = energy_of([&](int i) HWY_ATTR { return Vector::load(x + i) - mean; });
        // Below this, it is the rounding of the mean.
        const bool is_live =
            left > 1e-30F + 1e-12F * static_cast<float>(n) * std::norm(mean.first());
        const float size = is_live ? std::sqrt(left) : 0;
        const float before = std::exchange(sizes[rx], size);
        const bool both_live = size * before > 0;
        const float factor = both_live ? 1 / (size * before) : 0;
        const Vector product = add_up([&](int i) HWY_ATTR {
            const Vector centred = Vector::load(x + i) - mean;
            const Vector own = centred.times_conj(Vector::load(earlier + i));
            centred.store(earlier + i);
            Vector::load(products + i).plus_scaled(own, factor).store(products + i);
            return own;
        });
        plain = plain.plus_scaled(product, both_live ? 1 : 0);
        found.levelled_energy += size + before > 0 ? 1 : 0;
        found.plain_energy += (size * size + before * before) / 2;
    }
    const auto product_at = [&](int i) HWY_ATTR { return Vector::load(products + i); };
    found.levelled = add_up(product_at).total();
    found.levelled_spread = energy_of(product_at);
    found.plain = plain.total();
    sums = found;
}

// The usual length gets its loops written out.
HWY_FLATTEN void correlate_levelled(const gr_complex* const* antennas,
                                    int n_rx,
                                    int n,
                                    gr_complex* earlier,
                                    float* sizes,
                                    gr_complex* scratch,
                                    block_sums& sums)
{
    if (n == 16) {
        level_and_correlate<wide>(antennas, n_rx, 16, earlier, sizes, scratch, sums);
    } else if (n % wide::size == 0) {
        level_and_correlate<wide>(antennas, n_rx, n, earlier, sizes, scratch, sums);
    } else {
        level_and_correlate<single>(antennas, n_rx, n, earlier, sizes, scratch, sums);
    }
}

} // namespace gr::vblast::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::vblast::simd {

using in = const gr_complex*;
using out = gr_complex*;
VBLAST_DISPATCH(void, combine_rows, (in m, in w, int count, out to, int n), (m, w, count, to, n))
VBLAST_DISPATCH(void,
                combine_real_rows,
                (const float* m, rows w, int n_series, int count, out to, int n),
                (m, w, n_series, count, to, n))
VBLAST_DISPATCH(wiener_sums,
                sum_wiener_terms,
                (const float* values, const float* energies, float noise, int n),
                (values, energies, noise, n))
VBLAST_DISPATCH(float, sum_powers, (rows x, int count, float* to, int n), (x, count, to, n))
VBLAST_DISPATCH(void,
                sum_products,
                (rows a, rows b, int count, out to, int n),
                (a, b, count, to, n))
VBLAST_DISPATCH(void,
                sum_conjugate_products,
                (rows a, rows b, int count, out to, int n),
                (a, b, count, to, n))
VBLAST_DISPATCH(void,
                subtract_products,
                (in x, rows a, rows b, int count, out to, int n),
                (x, a, b, count, to, n))
VBLAST_DISPATCH(
    void,
    correlate_levelled,
    (const in* x, int n_rx, int n, out earlier, float* sizes, out scratch, block_sums& sums),
    (x, n_rx, n, earlier, sizes, scratch, sums))

} // namespace gr::vblast::simd
#endif
