// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// The instruction sets that this folder is compiled for. Include it before Highway.
// The runs of samples here are short, and gain nothing from vectors wider than AVX2's.
#define HWY_DISABLED_TARGETS                                                                       \
    (HWY_SSSE3 | HWY_AVX3 | HWY_AVX3_DL | HWY_SVE | HWY_SVE2 | HWY_SVE_256 | HWY_SVE2_128)
// Every 64-bit Arm has NEON, so there is nothing to choose at run time.
#if defined(__aarch64__) && !defined(TOOLCHAIN_MISS_SYS_AUXV_H)
#define TOOLCHAIN_MISS_SYS_AUXV_H
#endif
