// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/coding/bits.h"

namespace gr::vblast {

// Picks and reorders the bits of one block after another, as puncturing and interleaving do.
// It is bit-sliced: eight blocks share the bytes of one, so each look-up moves eight bits.
class bit_selection
{
public:
    bit_selection() = default;
    // Bit i of a block that comes out is bit sources[i] of the `block_size` that go in. A source
    // of `block_size` gives 0.
    bit_selection(std::vector<int> sources, int block_size);

    bool empty() const { return d_sources.empty(); }
    // Makes the first `count` bits. Where `bits` end before their blocks do, zeros follow.
    void apply(const byte_vector& bits, std::size_t count, byte_vector& selected);

private:
    void slice(const std::uint8_t* bits, std::size_t count);
    void select();
    void unslice(std::uint8_t* bits, std::size_t count) const;

    std::vector<int> d_sources;
    std::size_t d_block_size = 0;
    byte_vector d_sliced; // bit k of each byte is of block k
    byte_vector d_selected;
};

} // namespace gr::vblast
