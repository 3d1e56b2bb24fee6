// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// One layer of a layered min-sum LDPC decoder, with its checks across SIMD lanes. Beliefs and
// messages are positive for 0.

#include <cstdint>

namespace gr::vblast::simd {

// Rows are padded with zeros to a multiple of this.
inline constexpr int layer_padding = 16;
// With beliefs that start below 16,000 and up to 12 checks on a bit, 16 bits cannot overflow.
inline constexpr int largest_message = 1023;

// `beliefs` and `messages` are [edge][width], and are both updated. True if all checks held, and
// no belief changed its sign.
bool update_layer(std::int16_t* beliefs, std::int16_t* messages, int n_edges, int width);

} // namespace gr::vblast::simd
