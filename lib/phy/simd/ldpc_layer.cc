// SPDX-License-Identifier: GPL-3.0-or-later
// Highway includes this file once for each instruction set.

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
// scaled by 13/16. Products of signs are kept as exclusive ors.
bool update_layer(std::int16_t* beliefs, std::int16_t* messages, int n_edges, int width)
{
    const hn::CappedTag<std::int16_t, layer_padding> d;
    const auto zero = hn::Zero(d);
    auto unsettled = zero;
    for (int lane = 0; lane < width; lane += static_cast<int>(hn::Lanes(d))) {
        auto least = hn::Set(d, largest_message);
        auto second = least;
        auto signs = zero;
        auto parity = zero;
        for (int i = lane; i < n_edges * width; i += width) {
            const auto belief = hn::LoadU(d, beliefs + i);
            const auto others = hn::Sub(belief, hn::LoadU(d, messages + i));
            second = hn::Min(second, hn::Max(least, hn::Abs(others)));
            least = hn::Min(least, hn::Abs(others));
            signs = hn::Xor(signs, others);
            parity = hn::Xor(parity, belief);
        }
        unsettled = hn::Or(unsettled, parity);
        for (int i = lane; i < n_edges * width; i += width) {
            const auto belief = hn::LoadU(d, beliefs + i);
            const auto others = hn::Sub(belief, hn::LoadU(d, messages + i));
            auto size = hn::IfThenElse(hn::Eq(hn::Abs(others), least), second, least);
            size = hn::Sub(size, hn::ShiftRight<4>(hn::Add(size, hn::Add(size, size))));
            const auto message =
                hn::IfThenElse(hn::Lt(hn::Xor(signs, others), zero), hn::Sub(zero, size), size);
            const auto updated = hn::Add(others, message);
            hn::StoreU(message, d, messages + i);
            hn::StoreU(updated, d, beliefs + i);
            unsettled = hn::Or(unsettled, hn::Xor(belief, updated));
        }
    }
    return hn::AllFalse(d, hn::Lt(unsettled, zero));
}

} // namespace gr::vblast::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::vblast::simd {

HWY_EXPORT(update_layer);

bool update_layer(std::int16_t* beliefs, std::int16_t* messages, int n_edges, int width)
{
    return HWY_DYNAMIC_DISPATCH(update_layer)(beliefs, messages, n_edges, width);
}

} // namespace gr::vblast::simd
#endif
