// SPDX-License-Identifier: GPL-3.0-or-later
// Highway includes this file once for each instruction set.

#define VBLAST_WITH_AVX512

#include "phy/simd/targets.h"
#include "phy/simd/trellis.h"

#include <algorithm>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "phy/simd/bcjr.cc"
#include <hwy/foreach_target.h>

#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::vblast::simd::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;

using tag = hn::CappedTag<std::int16_t, 32>;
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

    // On the branch from i to 2 i.
    HWY_INLINE hn::Mask<tag> sends_one(int which, int v) const
    {
        return hn::Lt(d_signs[which][v], hn::Zero(tag()));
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
#if HWY_ARCH_X86 && HWY_TARGET <= HWY_AVX3 // Highway 1.0 has no lookup in two vectors
    out[0].raw =
        _mm512_permutex2var_epi64(low.raw, _mm512_setr_epi64(0, 1, 8, 9, 2, 3, 10, 11), high.raw);
    out[1].raw =
        _mm512_permutex2var_epi64(low.raw, _mm512_setr_epi64(4, 5, 12, 13, 6, 7, 14, 15), high.raw);
#else
    out[0] = lanes > 8 ? hn::ConcatLowerLower(tag(), high, low) : low;
    out[1] = lanes > 8 ? hn::ConcatUpperUpper(tag(), high, low) : high;
#endif
#endif
}

// The reverse of interleave().
HWY_INLINE void deinterleave(const costs* in, costs& even, costs& odd)
{
#if HWY_TARGET == HWY_SCALAR
    even = in[0];
    odd = in[1];
#else
    even = hn::ConcatEven(tag(), in[1], in[0]);
    odd = hn::ConcatOdd(tag(), in[1], in[0]);
#endif
}

HWY_INLINE void
step_forward(const butterflies& code, const std::int16_t* soft_bits, int step, costs* paths)
{
    costs next[2 * half];
    for (int v = 0; v < half; ++v) {
        const costs branch = code.branch(soft_bits + 2 * step, v);
        const costs even[2] = { paths[v] + branch, paths[v + half] - branch };
        const costs odd[2] = { paths[v] - branch, paths[v + half] + branch };
        interleave(hn::Min(even[0], even[1]), hn::Min(odd[0], odd[1]), next + 2 * v);
    }
    for (int v = 0; v < 2 * half; ++v) {
        paths[v] = next[v];
    }
    if (step % 8 == 7) {
        recentre(paths);
    }
}

HWY_INLINE void store_paths(const costs* paths, std::int16_t* to)
{
    for (int v = 0; v < 2 * half; ++v) {
        hn::StoreU(paths[v], tag(), to + v * lanes);
    }
}

// The least lane of each of four vectors. Halves are folded onto each other in pairs, so that
// the four share the work.
HWY_INLINE void least_of_each(const costs* values, std::int16_t* least)
{
#if HWY_TARGET == HWY_SCALAR
    for (int i = 0; i < 4; ++i) {
        least[i] = hn::GetLane(values[i]);
    }
#else
    const hn::Repartition<std::int32_t, tag> pairs;
    const auto fold = [](auto d, costs a, costs b) {
        const auto x = hn::BitCast(d, a);
        const auto y = hn::BitCast(d, b);
        return hn::Min(hn::BitCast(tag(), hn::InterleaveLower(d, x, y)),
                       hn::BitCast(tag(), hn::InterleaveUpper(d, x, y)));
    };
    costs all = fold(pairs, fold(tag(), values[0], values[1]), fold(tag(), values[2], values[3]));
    all = hn::Min(all, hn::BitCast(tag(), hn::Shuffle1032(hn::BitCast(pairs, all))));
    all = lanes > 8 ? hn::Min(all, hn::ConcatLowerUpper(tag(), all, all)) : all;
#if HWY_ARCH_X86 && HWY_TARGET <= HWY_AVX3
    all = hn::Min(all, costs{ _mm512_permutex_epi64(all.raw, 0x4e) });
#endif
    std::int16_t stored[lanes];
    hn::StoreU(all, tag(), stored);
    std::copy_n(stored, 4, least);
#endif
}

// Takes the costs to the end one step back, and on the way finds the step's two posteriors.
HWY_INLINE void step_back(const butterflies& code,
                          const std::int16_t* soft_bits,
                          int step,
                          const std::int16_t* before,
                          costs* after,
                          std::int16_t* posteriors)
{
    costs earlier[2 * half];
    costs best[4]; // of the paths on which the first bit is 0, or 1; then likewise the second
    for (costs& cost : best) {
        cost = hn::Set(tag(), 32767);
    }
    for (int v = 0; v < half; ++v) {
        const costs branch = code.branch(soft_bits + 2 * step, v);
        costs even = branch;
        costs odd = branch;
        deinterleave(after + 2 * v, even, odd);
        earlier[v] = hn::Min(even + branch, odd - branch);
        earlier[v + half] = hn::Min(even - branch, odd + branch);
        const costs low = hn::LoadU(tag(), before + v * lanes);
        const costs high = hn::LoadU(tag(), before + (v + half) * lanes);
        const costs same = hn::Min(low + even, high + odd) + branch;
        const costs flipped = hn::Min(high + even, low + odd) - branch;
        for (int which = 0; which < 2; ++which) {
            const auto is_one = code.sends_one(which, v);
            best[2 * which] = hn::Min(best[2 * which], hn::IfThenElse(is_one, flipped, same));
            best[2 * which + 1] =
                hn::Min(best[2 * which + 1], hn::IfThenElse(is_one, same, flipped));
        }
    }
    std::int16_t least[4];
    least_of_each(best, least);
    posteriors[2 * step] = static_cast<std::int16_t>((least[0] - least[1]) / 2);
    posteriors[2 * step + 1] = static_cast<std::int16_t>((least[2] - least[3]) / 2);
    for (int v = 0; v < 2 * half; ++v) {
        after[v] = earlier[v];
    }
    if (step % 8 == 0) {
        recentre(after);
    }
}

void find_posteriors(const std::int16_t* soft_bits,
                     int n_steps,
                     std::int16_t* path_costs,
                     std::int16_t* posteriors)
{
    const butterflies code;
    std::int16_t* block_starts = path_costs + n_states * steps_per_block;
    costs paths[2 * half];
    start_in_state_0(paths);
    for (int step = 0; step < n_steps; ++step) {
        if (step % steps_per_block == 0) {
            store_paths(paths, block_starts + step / steps_per_block * n_states);
        }
        step_forward(code, soft_bits, step, paths);
    }
    costs after[2 * half];
    start_in_state_0(after);
    for (int block = (n_steps - 1) / steps_per_block; block >= 0; --block) {
        const int first = block * steps_per_block;
        const int end = std::min(first + steps_per_block, n_steps);
        for (int v = 0; v < 2 * half; ++v) {
            paths[v] = hn::LoadU(tag(), block_starts + block * n_states + v * lanes);
        }
        for (int step = first; step < end; ++step) {
            store_paths(paths, path_costs + (step - first) * n_states);
            step_forward(code, soft_bits, step, paths);
        }
        for (int step = end - 1; step >= first; --step) {
            step_back(code, soft_bits, step, path_costs + (step - first) * n_states, after,
                      posteriors);
        }
    }
}

} // namespace gr::vblast::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::vblast::simd {

HWY_EXPORT(find_posteriors);

void find_posteriors(const std::int16_t* soft_bits,
                     int n_steps,
                     std::int16_t* path_costs,
                     std::int16_t* posteriors)
{
    HWY_DYNAMIC_DISPATCH(find_posteriors)(soft_bits, n_steps, path_costs, posteriors);
}

} // namespace gr::vblast::simd
#endif
