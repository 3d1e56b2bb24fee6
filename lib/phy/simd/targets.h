// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// The instruction sets that this folder is compiled for. Include it before Highway.
// Runs of samples are short, and gain nothing from vectors wider than AVX2's. The decoders that do
// gain define VBLAST_WITH_AVX512 first.
// Highway gives newer targets lower bits, so `BIT - 1` also covers those of later releases.
#ifdef __aarch64__
#define HWY_DISABLED_TARGETS (HWY_NEON - 1)
#elif defined(VBLAST_WITH_AVX512)
#define HWY_DISABLED_TARGETS (HWY_SSSE3 | (HWY_AVX3 - 1))
#else
#define HWY_DISABLED_TARGETS (HWY_SSSE3 | (HWY_AVX2 - 1))
#endif
// Every 64-bit Arm has NEON, so there is nothing to choose at run time.
#if defined(__aarch64__) && !defined(TOOLCHAIN_MISS_SYS_AUXV_H)
#define TOOLCHAIN_MISS_SYS_AUXV_H
#endif

// Defines a function that calls its namesake for the best of them.
// NOLINTBEGIN(bugprone-macro-parentheses)
#define VBLAST_DISPATCH(result, name, parameters, arguments)                                       \
    HWY_EXPORT(name);                                                                              \
    result name parameters { return HWY_DYNAMIC_DISPATCH(name) arguments; }
// NOLINTEND(bugprone-macro-parentheses)
