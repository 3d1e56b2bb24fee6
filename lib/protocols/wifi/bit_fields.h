// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// Wi-Fi sends numbers and bytes least significant bit first.

#include "phy/coding/bits.h"

#include <cstddef>

namespace gr::vblast::wifi {

// Some bits of a number.
struct bit_field {
    int first;
    int count;

    int in(std::uint64_t bits) const
    {
        return static_cast<int>(bits >> first & ((1U << count) - 1));
    }
    bool is_set(std::uint64_t bits) const { return in(bits) != 0; }
    std::uint64_t operator()(std::uint64_t value) const { return value << first; }
};

inline void append_number(byte_vector& bits, std::uint64_t value, int count)
{
    for (int i = 0; i < count; ++i) {
        bits.push_back(value >> i & 1);
    }
}

inline std::uint64_t number_at(const byte_vector& bits, std::size_t first, int count)
{
    std::uint64_t value = 0;
    for (int i = 0; i < count; ++i) {
        value |= std::uint64_t{ bits[first + i] } << i;
    }
    return value;
}

// Of the signal fields and the A-MPDU delimiter: x^8 + x^2 + x + 1 over the lowest `count` bits,
// from all ones, and inverted. The bit that is sent first comes lowest.
inline unsigned crc8(std::uint64_t bits, int count)
{
    unsigned state = 0xff;
    for (int i = 0; i < count; ++i) {
        state = state >> 1 ^ (((state ^ bits >> i) & 1) != 0 ? 0xe0 : 0);
    }
    return state ^ 0xff;
}

// HE's signal fields send only the first four of those bits.
inline unsigned crc4(std::uint64_t bits, int count) { return crc8(bits, count) & 0xf; }

// The sequence of x^7 + x^4 + 1, from its first seven bits.
class scrambler
{
public:
    explicit scrambler(unsigned seed) : d_state(seed) {}

    unsigned next()
    {
        const unsigned bit = d_state & 1;
        d_state = d_state >> 1 | ((d_state ^ d_state >> 3) & 1) << 6;
        return bit;
    }

private:
    unsigned d_state;
};

// Adds that sequence to bytes, which scrambles or descrambles them.
void scramble(byte_vector& bytes, unsigned seed);

} // namespace gr::vblast::wifi
