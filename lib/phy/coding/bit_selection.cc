// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/coding/bit_selection.h"

#include <algorithm>

namespace gr::vblast {

bit_selection::bit_selection(std::vector<int> sources, int block_size)
    : d_sources(std::move(sources)),
      d_block_size(block_size),
      d_sliced(d_block_size + 1),
      d_selected(d_sources.size())
{
}

// From up to eight blocks.
void bit_selection::slice(const std::uint8_t* bits, std::size_t count)
{
    std::fill(d_sliced.begin(), d_sliced.end(), 0);
    for (std::size_t block = 0, first = 0; block < 8 && first < count;
         ++block, first += d_block_size) {
        std::transform(
            bits + first, bits + std::min(first + d_block_size, count), d_sliced.begin(),
            d_sliced.begin(),
            [mask = static_cast<std::uint8_t>(1 << block)](std::uint8_t bit, std::uint8_t others) {
                return static_cast<std::uint8_t>(others | (bit != 0 ? mask : 0));
            });
    }
}

void bit_selection::select()
{
    const std::uint8_t* sliced = d_sliced.data();
    std::uint8_t* selected = d_selected.data();
#pragma GCC unroll 4
    for (const int source : d_sources) {
        *selected++ = sliced[source];
    }
}

void bit_selection::unslice(std::uint8_t* bits, std::size_t count) const
{
    const std::size_t size = d_selected.size();
    for (std::size_t block = 0, first = 0; block < 8 && first < count; ++block, first += size) {
        std::transform(
            d_selected.data(), d_selected.data() + std::min(size, count - first), bits + first,
            [mask = static_cast<std::uint8_t>(1 << block)](std::uint8_t all) -> std::uint8_t {
                return std::min<std::uint8_t>(all & mask, 1);
            });
    }
}

void bit_selection::apply(const byte_vector& bits, std::size_t count, byte_vector& selected)
{
    selected.resize(count);
    std::size_t taken = 0;
    for (std::size_t made = 0; made < count; made += 8 * d_sources.size()) {
        slice(bits.data() + taken, bits.size() - taken);
        select();
        unslice(&selected[made], count - made);
        taken = std::min(taken + 8 * d_block_size, bits.size());
    }
}

} // namespace gr::vblast
