// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/vblast/api.h>

#include <complex>
#include <string>
#include <vector>

namespace gr::vblast {

/*!
 * The points of "bpsk", "qpsk", "qam16", "qam64", "qam256" or "qam1024", at unit power.
 *
 * A point's index is its bit label, most significant bit first. The first half of the
 * bits is the Gray code of the real level, counted from the most negative, and the
 * second half that of the imaginary level.
 *
 * \throws std::invalid_argument for any other name.
 */
VBLAST_API std::vector<std::complex<float>> constellation_points(const std::string& name);

} // namespace gr::vblast
