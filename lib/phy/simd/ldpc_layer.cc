// SPDX-License-Identifier: GPL-3.0-or-later
// Highway includes this file once for each instruction set.

#define VBLAST_WITH_AVX512

#include "phy/simd/ldpc_layer.h"
#include "phy/simd/targets.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "phy/simd/ldpc_layer.cc"
#include <hwy/foreach_target.h>

#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::vblast::simd::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;

// A check tells each bit the least of the other bits' certainties. That overrates it, so it is
// scaled by 13/16. Products of signs are kept as exclusive ors. They count zeros, so a check on an
// odd number of bits starts with one.
bool update_layer(
    const layer_edge* edges, int n_edges, std::int16_t* messages, int block_size, int width)
{
    const hn::CappedTag<std::int16_t, layer_padding> d;
    constexpr std::ptrdiff_t lanes = hn::MaxLanes(decltype(d)());
    const auto scaled = [](auto size)
                            HWY_ATTR { return size - hn::ShiftRight<4>(size + size + size); };
    auto unsettled = hn::Zero(d);
    for (std::ptrdiff_t lane = 0; lane < width; lane += lanes, messages += n_edges * lanes) {
        auto least = hn::Set(d, largest_message);
        auto second = least;
        auto signs = hn::Set(d, n_edges % 2 == 1 ? -1 : 0);
        auto parity = signs;
#pragma GCC unroll 2
        for (int edge = 0; edge < n_edges; ++edge) {
            const auto posterior = hn::LoadU(d, edges[edge].from + lane);
            const auto others = posterior - hn::LoadU(d, messages + edge * lanes);
            second = hn::Min(second, hn::Max(least, hn::Abs(others)));
            least = hn::Min(least, hn::Abs(others));
            signs = hn::Xor(signs, others);
            parity = hn::Xor(parity, posterior);
        }
        unsettled = hn::Or(unsettled, parity);
        const auto to_most = scaled(least);
        const auto to_least = scaled(second);
#pragma GCC unroll 2
        for (int edge = 0; edge < n_edges; ++edge) {
            const auto [from, to] = edges[edge];
            const auto posterior = hn::LoadU(d, from + lane);
            const auto others = posterior - hn::LoadU(d, messages + edge * lanes);
            const auto size = hn::IfThenElse(hn::Eq(hn::Abs(others), least), to_least, to_most);
            const auto is_negative = hn::BroadcastSignBit(hn::Xor(signs, others));
            const auto message = hn::Xor(size, is_negative) - is_negative;
            const auto updated = others + message;
            hn::StoreU(message, d, messages + edge * lanes);
            hn::StoreU(updated, d, to + lane);
            hn::StoreU(updated, d, to + lane + block_size);
            unsettled = hn::Or(unsettled, hn::Xor(posterior, updated));
        }
    }
    return hn::AllFalse(d, hn::Lt(unsettled, hn::Zero(d)));
}

} // namespace gr::vblast::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::vblast::simd {

HWY_EXPORT(update_layer);

bool update_layer(
    const layer_edge* edges, int n_edges, std::int16_t* messages, int block_size, int width)
{
    return HWY_DYNAMIC_DISPATCH(update_layer)(edges, n_edges, messages, block_size, width);
}

} // namespace gr::vblast::simd
#endif
