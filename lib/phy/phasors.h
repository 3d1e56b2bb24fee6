// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/simd/vectors.h"

#include <algorithm>

namespace gr::vblast {

inline constexpr double two_pi = 6.283185307179586;

// The unit phasor at an angle that may be many cycles.
inline gr_complex phasor(double angle) { return gr_complex(std::polar(1.0, angle)); }

// Sets element i to the phasor at `first + i * step`.
inline void fill_phasors(complex_vector& phasors, double first, double step)
{
    simd::fill_powers(first == 0 ? 1 : phasor(first), std::polar(1.0, step), phasors.data(),
                      static_cast<int>(phasors.size()));
}

inline float decibels(double ratio)
{
    return static_cast<float>(10 * std::log10(std::clamp(ratio, 1e-10, 1e10)));
}

} // namespace gr::vblast
