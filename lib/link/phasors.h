// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/gr_complex.h>

#include <algorithm>

namespace gr::vblast {

inline constexpr double two_pi = 6.283185307179586;

// The unit phasor at an angle that may be many turns.
inline gr_complex phasor(double angle) { return gr_complex(std::polar(1.0, angle)); }

// Sets element i to the phasor at `first + i * step`. Each pass doubles what is filled, so
// the loops vectorise and rounding grows only with the logarithm of the length.
template <class Vector>
void fill_turns(Vector& turns, double first, double step)
{
    gr_complex* values = turns.data();
    values[0] = phasor(first);
    std::complex<double> leap = std::polar(1.0, step);
    for (std::size_t filled = 1; filled < turns.size(); filled *= 2, leap *= leap) {
        const gr_complex factor(leap);
        std::transform(values, values + std::min(filled, turns.size() - filled), values + filled,
                       [factor](gr_complex value) { return factor * value; });
    }
}

} // namespace gr::vblast
