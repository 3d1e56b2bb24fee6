// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// One layer of a layered min-sum LDPC decoder, with its checks across SIMD lanes. Posteriors and
// messages are negative for 0.

#include <cstdint>

namespace gr::vblast::simd {

// A layer's checks are taken round again, up to a multiple of this.
inline constexpr int layer_padding = 32;
// With posteriors that start below 16,000 and up to 12 checks on a bit, 16 bits cannot overflow.
inline constexpr int largest_message = 1023;

// The posteriors of a column of blocks, in the order of the layer's checks. The new ones are
// written twice, a block apart, so that the next layer can read them from any place on.
struct layer_edge {
    const std::int16_t* from;
    std::int16_t* to;
};

// Updates `messages` too, which has `width` for each edge. True if all checks held, and no
// posterior changed its sign.
bool update_layer(
    const layer_edge* edges, int n_edges, std::int16_t* messages, int block_size, int width);

} // namespace gr::vblast::simd
