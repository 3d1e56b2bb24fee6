// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstdint> // for __GLIBC__

// Marks a function whose loops gain from AVX2: it is compiled twice, and the loader chooses.
#if defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__) &&                            \
    !defined(__SANITIZE_THREAD__)
#define VBLAST_HOT __attribute__((target_clones("avx2", "default")))
#else
#define VBLAST_HOT
#endif
