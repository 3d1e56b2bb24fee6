// SPDX-License-Identifier: GPL-3.0-or-later
// Compiles the one body in simd/ once for each instruction set: Highway includes this
// file again for every target, each time in a namespace of its own.

#include "kernel.h"

#include <algorithm>
#include <array>
#include <cstring>
#include <limits>
#include <type_traits>
#include <utility>

// Highway gives newer targets lower bits, so `BIT - 1` also covers those of later releases.
#ifdef __aarch64__
// SVE's vectors cannot be members of a struct, so Arm runs NEON.
#define HWY_DISABLED_TARGETS (HWY_NEON - 1)
#else
#define HWY_DISABLED_TARGETS (HWY_SSSE3 | (HWY_AVX3 - 1))
#endif
// Every 64-bit Arm has NEON, so this turns off Highway's choice at run time there. That
// would ask for AES instructions too, and GCC could not inline a vector's constructor
// into those of our structs.
#if defined(__aarch64__) && !defined(TOOLCHAIN_MISS_SYS_AUXV_H)
#define TOOLCHAIN_MISS_SYS_AUXV_H
#endif
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernel.cc"
#include <hwy/foreach_target.h>

#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::vblast::HWY_NAMESPACE {
namespace {

namespace hn = hwy::HWY_NAMESPACE;

// Each builds on those before it.
// clang-format off
#include "simd/lanes.h"
#include "simd/transfer.h"
#include "simd/inverse_cholesky.h"
#include "simd/noise_model.h"
#include "simd/ordering.h"
#include "simd/factors.h"
#include "simd/factoring.h"
#include "simd/slicers.h"
#include "simd/cancellation.h"
#include "simd/exponentials.h"
#include "simd/demapper.h"
#include "simd/soft_cancellation.h"
#include "simd/list_search.h"
#include "simd/priors.h"
#include "simd/results.h"
#include "simd/folding.h"
#include "simd/single_use.h"
#include "simd/tiles.h"
// clang-format on

} // namespace
} // namespace gr::vblast::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::vblast {

std::vector<target> runnable_targets()
{
    const std::pair<std::int64_t, target> vector_targets[] = {
        { HWY_AVX3, { "avx512", HWY_CHOOSE_AVX3(kernel_for) } },
        { HWY_AVX2, { "avx2", HWY_CHOOSE_AVX2(kernel_for) } },
        { HWY_SSE4, { "sse4", HWY_CHOOSE_SSE4(kernel_for) } },
#ifdef __aarch64__
        // Later Highways have several NEON targets, and the compiler's flags pick one.
        { HWY_STATIC_TARGET, { "neon", &HWY_STATIC_DISPATCH(kernel_for) } },
#endif
    };
    std::vector<target> runnable;
    for (const auto& [bit, candidate] : vector_targets) {
        if (candidate.kernel_for != nullptr &&
            ((hwy::SupportedTargets() | HWY_STATIC_TARGET) & bit) != 0) {
            runnable.push_back(candidate);
        }
    }
    runnable.push_back({ "portable", &HWY_STATIC_DISPATCH(kernel_for) });
    return runnable;
}

} // namespace gr::vblast
#endif
