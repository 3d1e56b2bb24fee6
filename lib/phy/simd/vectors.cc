// SPDX-License-Identifier: GPL-3.0-or-later
// Highway includes this file once for each instruction set.

#include "phy/simd/vectors.h"
#include "phy/simd/targets.h"

#include <algorithm>
#include <cmath>
#include <cstring>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "phy/simd/vectors.cc"
#include <hwy/foreach_target.h>

#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::vblast::simd::HWY_NAMESPACE {

#include "phy/simd/complex_lanes.inc"

void multiply(const gr_complex* a, const gr_complex* b, gr_complex* out, int n)
{
    sweep(n, [=](auto i, auto v) { (v.load(a + i) * v.load(b + i)).store(out + i); });
}

void multiply_conjugate(const gr_complex* a, const gr_complex* b, gr_complex* out, int n)
{
    sweep(n, [=](auto i, auto v) { v.load(a + i).times_conj(v.load(b + i)).store(out + i); });
}

void offset_multiply(
    const gr_complex* x, const gr_complex& offset, const gr_complex* b, gr_complex* out, int n)
{
    sweep(n, [=](auto i, auto v) {
        ((v.load(x + i) - v.all(offset)) * v.load(b + i)).store(out + i);
    });
}

void gather_multiply(const gr_complex* x,
                     const int* places,
                     float factor,
                     const gr_complex* b,
                     gr_complex* out,
                     int n)
{
    sweep(n, [=](auto i, auto v) {
        (v.gather(x, places + i) * v.load(b + i)).scaled(factor).store(out + i);
    });
}

void multiply_add(const gr_complex* a, const gr_complex* b, gr_complex* total, int n)
{
    sweep(n, [=](auto i, auto v) {
        (v.load(total + i) + v.load(a + i) * v.load(b + i)).store(total + i);
    });
}

void multiply_conjugate_add(const gr_complex* a, const gr_complex* b, gr_complex* total, int n)
{
    sweep(n, [=](auto i, auto v) {
        (v.load(total + i) + v.load(a + i).times_conj(v.load(b + i))).store(total + i);
    });
}

void multiply_subtract(const gr_complex* a, const gr_complex* b, gr_complex* total, int n)
{
    sweep(n, [=](auto i, auto v) {
        (v.load(total + i) - v.load(a + i) * v.load(b + i)).store(total + i);
    });
}

void scale(const gr_complex* x, const gr_complex& factor, gr_complex* out, int n)
{
    sweep(n, [=](auto i, auto v) { (v.all(factor) * v.load(x + i)).store(out + i); });
}

// Each pass doubles what is filled.
HWY_FLATTEN void
fill_powers(const gr_complex& first, const std::complex<double>& step, gr_complex* out, int n)
{
    out[0] = first;
    std::complex<double> leap = step;
    for (int filled = 1; filled < n; filled *= 2, leap *= leap) {
        scale(out, gr_complex(leap), out + filled, std::min(filled, n - filled));
    }
}

void add_scaled(const gr_complex* x, const gr_complex& factor, gr_complex* total, int n)
{
    sweep(n, [=](auto i, auto v) {
        (v.load(total + i) + v.all(factor) * v.load(x + i)).store(total + i);
    });
}

void mix(const gr_complex* a,
         const gr_complex& f,
         const gr_complex* b,
         const gr_complex& g,
         gr_complex* out,
         int n)
{
    sweep(n, [=](auto i, auto v) {
        (v.all(f) * v.load(a + i) + v.all(g) * v.load(b + i)).store(out + i);
    });
}

void add_power(const gr_complex* x, const float* weights, float* total, int n)
{
    const hn::ScalableTag<float> d;
    const int lanes = static_cast<int>(hn::Lanes(d));
    int i = 0;
    for (; i + lanes <= n; i += lanes) {
        auto re = hn::Zero(d);
        auto im = re;
        hn::LoadInterleaved2(d, reinterpret_cast<const float*>(x + i), re, im);
        const auto power = hn::MulAdd(re, re, im * im);
        hn::StoreU(hn::MulAdd(power, hn::LoadU(d, weights + i), hn::LoadU(d, total + i)), d,
                   total + i);
    }
    for (; i < n; ++i) {
        total[i] += weights[i] * std::norm(x[i]);
    }
}

gr_complex sum(const gr_complex* x, int n)
{
    return sum_over(n, [=](auto i, auto v) { return v.load(x + i); });
}

float energy(const gr_complex* x, int n)
{
    const gr_complex parts =
        sum_over(n, [=](auto i, auto v) { return v.load(x + i).squared_parts(); });
    return parts.real() + parts.imag();
}

float weighted_energy(const gr_complex* x, const float* weights, int n)
{
    const hn::ScalableTag<float> d;
    const int lanes = static_cast<int>(hn::Lanes(d));
    auto sums = hn::Zero(d);
    int i = 0;
    for (; i + lanes <= n; i += lanes) {
        auto re = hn::Zero(d);
        auto im = re;
        hn::LoadInterleaved2(d, reinterpret_cast<const float*>(x + i), re, im);
        sums = hn::MulAdd(hn::MulAdd(re, re, im * im), hn::LoadU(d, weights + i), sums);
    }
    float sum = hn::GetLane(hn::SumOfLanes(d, sums));
    for (; i < n; ++i) {
        sum += weights[i] * std::norm(x[i]);
    }
    return sum;
}

float squared_distance(const gr_complex* a, const gr_complex* b, int n)
{
    const gr_complex parts = sum_over(
        n, [=](auto i, auto v) { return (v.load(a + i) - v.load(b + i)).squared_parts(); });
    return parts.real() + parts.imag();
}

gr_complex dot(const gr_complex* a, const gr_complex* b, int n)
{
    return sum_over(n, [=](auto i, auto v) { return v.load(a + i).times_conj(v.load(b + i)); });
}

void copy_finite(const gr_complex* x, gr_complex* out, int n)
{
    const auto* from = reinterpret_cast<const float*>(x);
    auto* to = reinterpret_cast<float*>(out);
    const hn::ScalableTag<float> d;
    const int lanes = static_cast<int>(hn::Lanes(d));
    constexpr float limit = 1e12F;
    int i = 0;
#pragma GCC unroll 4
    for (; i + lanes <= 2 * n; i += lanes) {
        const auto v = hn::LoadU(d, from + i);
        hn::StoreU(hn::IfThenElseZero(hn::Lt(hn::Abs(v), hn::Set(d, limit)), v), d, to + i);
    }
    for (; i < 2 * n; ++i) {
        to[i] = std::abs(from[i]) < limit ? from[i] : 0;
    }
}

void quantise(const float* x, float factor, float limit, std::int16_t* out, std::size_t n)
{
    const hn::ScalableTag<float> d;
    const hn::Rebind<std::int16_t, decltype(d)> narrow;
    const hn::RebindToSigned<decltype(d)> words;
    const auto rounder = hn::Set(d, 0x1.8p23F); // a sum's low bits hold its whole part
    std::size_t i = 0;
    for (; i + hn::Lanes(d) <= n; i += hn::Lanes(d)) {
        const auto v = hn::LoadU(d, x + i) * hn::Set(d, factor);
        const auto clipped =
            hn::Clamp(hn::IfThenElseZero(hn::Eq(v, v), v), hn::Set(d, -limit), hn::Set(d, limit));
        const auto whole = hn::BitCast(words, clipped + rounder) - hn::BitCast(words, rounder);
        hn::StoreU(hn::DemoteTo(narrow, whole), narrow, out + i);
    }
    for (; i < n; ++i) {
        const float v = factor * x[i];
        out[i] =
            static_cast<std::int16_t>(std::isnan(v) ? 0 : std::lrint(std::clamp(v, -limit, limit)));
    }
}

} // namespace gr::vblast::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::vblast::simd {

using in = const gr_complex*;
using out = gr_complex*;
VBLAST_DISPATCH(void, multiply, (in a, in b, out to, int n), (a, b, to, n))
VBLAST_DISPATCH(void, multiply_conjugate, (in a, in b, out to, int n), (a, b, to, n))
VBLAST_DISPATCH(void,
                offset_multiply,
                (in x, const gr_complex& c, in b, out to, int n),
                (x, c, b, to, n))
VBLAST_DISPATCH(void,
                gather_multiply,
                (in x, const int* at, float c, in b, out to, int n),
                (x, at, c, b, to, n))
VBLAST_DISPATCH(void, multiply_add, (in a, in b, out to, int n), (a, b, to, n))
VBLAST_DISPATCH(void, multiply_conjugate_add, (in a, in b, out to, int n), (a, b, to, n))
VBLAST_DISPATCH(void, multiply_subtract, (in a, in b, out to, int n), (a, b, to, n))
VBLAST_DISPATCH(void, scale, (in x, const gr_complex& c, out to, int n), (x, c, to, n))
VBLAST_DISPATCH(void,
                fill_powers,
                (const gr_complex& c, const std::complex<double>& step, out to, int n),
                (c, step, to, n))
VBLAST_DISPATCH(void, add_scaled, (in x, const gr_complex& c, out to, int n), (x, c, to, n))
VBLAST_DISPATCH(void,
                mix,
                (in a, const gr_complex& f, in b, const gr_complex& g, out to, int n),
                (a, f, b, g, to, n))
VBLAST_DISPATCH(void, add_power, (in x, const float* w, float* to, int n), (x, w, to, n))
VBLAST_DISPATCH(gr_complex, sum, (in x, int n), (x, n))
VBLAST_DISPATCH(float, energy, (in x, int n), (x, n))
VBLAST_DISPATCH(float, weighted_energy, (in x, const float* w, int n), (x, w, n))
VBLAST_DISPATCH(float, squared_distance, (in a, in b, int n), (a, b, n))
VBLAST_DISPATCH(gr_complex, dot, (in a, in b, int n), (a, b, n))
VBLAST_DISPATCH(void, copy_finite, (in x, out to, int n), (x, to, n))
VBLAST_DISPATCH(void,
                quantise,
                (const float* x, float factor, float limit, std::int16_t* to, std::size_t n),
                (x, factor, limit, to, n))

} // namespace gr::vblast::simd
#endif
