// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/gr_complex.h>

#include <cstdint>

namespace gr::vblast {

// From bits to `count` points of BPSK or square QAM, as constellation_points() labels them. A
// label has `label_bits` bits (1, 2, 4, 6, 8 or 10), the most significant first, and starts
// `stride` bits after the one before.
void map_bits(const std::uint8_t* bits, int label_bits, int stride, gr_complex* points, int count);

} // namespace gr::vblast
