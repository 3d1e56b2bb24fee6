// SPDX-License-Identifier: GPL-3.0-or-later
// Highway includes this file once for each instruction set.

#include "phy/simd/trellis.h"
#include "phy/simd/targets.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "phy/simd/trellis.cc"
#include <hwy/foreach_target.h>

#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::vblast::simd::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;

using tag = hn::CappedTag<std::int16_t, 16>;
using costs = hn::Vec<tag>;

constexpr int lanes = static_cast<int>(hn::MaxLanes(tag()));
constexpr int half = n_states / 2 / lanes; // vectors in half of the states

// The states i and i + 32 both lead to 2 i and 2 i + 1. Both generators take the newest and
// the oldest bit, so these four branches cost either that of i to 2 i, or its negative.
class butterflies
{
public:
    HWY_INLINE butterflies()
    {
        for (int which = 0; which < 2; ++which) {
            std::int16_t signs[n_states / 2];
            for (int i = 0; i < n_states / 2; ++i) {
                signs[i] = coded_bit(2 * i, which) != 0 ? -1 : 1;
            }
            for (int v = 0; v < half; ++v) {
                d_signs[which][v] = hn::LoadU(tag(), signs + v * lanes);
            }
        }
    }

    HWY_INLINE costs branch(const std::int16_t* pair, int v) const
    {
        return hn::Set(tag(), pair[0]) * d_signs[0][v] + hn::Set(tag(), pair[1]) * d_signs[1][v];
    }

private:
    costs d_signs[2][half];
};

HWY_INLINE void start_in_state_0(costs* paths)
{
    for (int v = 0; v < 2 * half; ++v) {
        paths[v] = hn::Set(tag(), 8000);
    }
    paths[0] = hn::IfThenZeroElse(hn::FirstN(tag(), 1), paths[0]);
}

// Keeps the costs within 16 bits.
HWY_INLINE void recentre(costs* paths)
{
    const costs first = hn::Set(tag(), hn::GetLane(paths[0]));
    for (int v = 0; v < 2 * half; ++v) {
        paths[v] = paths[v] - first;
    }
}

HWY_INLINE void interleave(costs even, costs odd, costs* out)
{
#if HWY_TARGET == HWY_SCALAR
    out[0] = even;
    out[1] = odd;
#else
    const costs low = hn::InterleaveLower(tag(), even, odd);
    const costs high = hn::InterleaveUpper(tag(), even, odd);
    out[0] = lanes > 8 ? hn::ConcatLowerLower(tag(), high, low) : low;
    out[1] = lanes > 8 ? hn::ConcatUpperUpper(tag(), high, low) : high;
#endif
}

// The masks' bits in turn.
HWY_INLINE std::uint64_t interleave_bits(hn::Mask<tag> even, hn::Mask<tag> odd)
{
#if HWY_TARGET == HWY_SCALAR
    return (hn::AllTrue(tag(), even) ? 1 : 0) + (hn::AllTrue(tag(), odd) ? 2 : 0);
#else
    const hn::Repartition<std::int8_t, tag> bytes;
    const costs low_byte = hn::Set(tag(), 0xff);
    const costs both = hn::Or(hn::And(low_byte, hn::VecFromMask(tag(), even)),
                              hn::AndNot(low_byte, hn::VecFromMask(tag(), odd)));
    std::uint64_t bits = 0;
    hn::StoreMaskBits(bytes, hn::MaskFromVec(hn::BitCast(bytes, both)),
                      reinterpret_cast<std::uint8_t*>(&bits));
    return bits;
#endif
}

void find_survivors(const std::int16_t* soft_bits, int n_steps, std::uint64_t* survivors)
{
    const butterflies code;
    costs paths[2 * half];
    start_in_state_0(paths);
    for (int step = 0; step < n_steps; ++step) {
        costs next[2 * half];
        std::uint64_t choices = 0;
        for (int v = 0; v < half; ++v) {
            const costs branch = code.branch(soft_bits + 2 * step, v);
            const costs even[2] = { paths[v] + branch, paths[v + half] - branch };
            const costs odd[2] = { paths[v] - branch, paths[v + half] + branch };
            interleave(hn::Min(even[0], even[1]), hn::Min(odd[0], odd[1]), next + 2 * v);
            choices |= interleave_bits(hn::Gt(even[0], even[1]), hn::Gt(odd[0], odd[1]))
                       << (2 * lanes * v);
        }
        survivors[step] = choices;
        for (int v = 0; v < 2 * half; ++v) {
            paths[v] = next[v];
        }
        if (step % 32 == 31) {
            recentre(paths);
        }
    }
}

} // namespace gr::vblast::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::vblast::simd {

HWY_EXPORT(find_survivors);

void find_survivors(const std::int16_t* soft_bits, int n_steps, std::uint64_t* survivors)
{
    HWY_DYNAMIC_DISPATCH(find_survivors)(soft_bits, n_steps, survivors);
}

} // namespace gr::vblast::simd
#endif
