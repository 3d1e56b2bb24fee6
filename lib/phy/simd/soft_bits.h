// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

namespace gr::vblast::simd {

// The mean of each bit as -1 or 1: close to tanh(llr / 2), and exactly the sign from an LLR of 6
// on. `out` may be null. Returns the sum of their squares.
float mean_signs(const float* llr, float* out, int n);

} // namespace gr::vblast::simd
