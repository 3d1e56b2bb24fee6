// SPDX-License-Identifier: GPL-3.0-or-later
#include "protocols/wifi/bit_fields.h"

#include <algorithm>
#include <array>
#include <functional>

namespace gr::vblast::wifi {

// The sequence repeats after as many bytes as bits, and each seed but 0 starts one of those bytes.
void scramble(byte_vector& bytes, unsigned seed)
{
    constexpr std::size_t period = 127;
    static const auto two_periods = [] {
        std::array<std::uint8_t, 2 * period> all{};
        scrambler sequence(1);
        for (std::size_t i = 0; i < 8 * all.size(); ++i) {
            all[i / 8] |= sequence.next() << i % 8;
        }
        return all;
    }();
    const auto* masks = std::find_if(two_periods.begin(), two_periods.end(),
                                     [seed](unsigned mask) { return (mask & 127) == seed; });
    for (std::size_t first = 0; first < bytes.size() && masks != two_periods.end();
         first += period) {
        std::transform(masks, masks + std::min(period, bytes.size() - first), &bytes[first],
                       &bytes[first], std::bit_xor());
    }
}

} // namespace gr::vblast::wifi
