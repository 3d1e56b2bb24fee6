// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstdint>
#include <vector>

namespace gr::vblast {

// Which positions of an FFT-shifted vector hold data, from carrier sets written as for
// the stock OFDM blocks. `symbol` counts from the start of a frame.
class carrier_map
{
public:
    using sets = std::vector<std::vector<int>>;

    carrier_map(int fft_len, const sets& occupied, const sets& pilots);

    // The span of positions that covers every occupied carrier.
    int first() const { return d_first; }
    int span() const { return d_span; }

    // Positions that no set occupies.
    const std::vector<int>& unused() const { return d_unused; }
    const std::vector<int>& pilots(std::uint64_t symbol) const;

    // The symbol's occupied set without its pilots, in the order given.
    void data(std::uint64_t symbol, std::vector<int>& positions) const;
    int most_data() const { return d_most_data; }

private:
    sets d_occupied;
    sets d_pilots;
    std::vector<std::vector<bool>> d_is_pilot; // [pilot set][position]
    std::vector<int> d_unused;
    int d_first = 0;
    int d_span = 0;
    int d_most_data = 0;
};

} // namespace gr::vblast
