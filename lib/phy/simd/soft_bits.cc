// SPDX-License-Identifier: GPL-3.0-or-later
// Highway includes this file once for each instruction set.

#define VBLAST_WITH_AVX512

#include "phy/simd/soft_bits.h"
#include "phy/simd/targets.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "phy/simd/soft_bits.cc"
#include <hwy/foreach_target.h>

#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::vblast::simd::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;

// Takes whole vectors from `i` on. The Pade approximant x (27 + x^2) / (27 + 9 x^2) reaches 1 at 3.
template <class Tag>
HWY_INLINE float add_signs(Tag d, const float* llr, float* out, int n, int& i)
{
    const int lanes = static_cast<int>(hn::Lanes(d));
    auto sums = hn::Zero(d);
    for (; i + lanes <= n; i += lanes) {
        const auto x =
            hn::Clamp(hn::LoadU(d, llr + i) * hn::Set(d, 0.5F), hn::Set(d, -3), hn::Set(d, 3));
        const auto sign =
            x * hn::MulAdd(x, x, hn::Set(d, 27)) / hn::MulAdd(x * x, hn::Set(d, 9), hn::Set(d, 27));
        sums = hn::MulAdd(sign, sign, sums);
        if (out != nullptr) {
            hn::StoreU(sign, d, out + i);
        }
    }
    return hn::GetLane(hn::SumOfLanes(d, sums));
}

float mean_signs(const float* llr, float* out, int n)
{
    int done = 0;
    const float sum = add_signs(hn::ScalableTag<float>(), llr, out, n, done);
    return sum + add_signs(hn::CappedTag<float, 1>(), llr, out, n, done);
}

} // namespace gr::vblast::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::vblast::simd {

VBLAST_DISPATCH(float, mean_signs, (const float* llr, float* out, int n), (llr, out, n))

} // namespace gr::vblast::simd
#endif
