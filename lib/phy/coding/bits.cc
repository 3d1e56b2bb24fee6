// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/coding/bits.h"

#include <boost/endian/conversion.hpp>

#include <array>

namespace gr::vblast {

byte_vector unpack_bits(const byte_vector& bytes, bool lowest_first)
{
    byte_vector bits(8 * bytes.size());
    std::uint8_t* bit = bits.data();
    for (const std::uint64_t byte : bytes) {
        // The product has each of the eight bits at the top of one byte.
        const std::uint64_t spread = byte * 0x8040201008040201 >> 7 & 0x0101010101010101;
        boost::endian::store_little_u64(bit, lowest_first ? boost::endian::endian_reverse(spread)
                                                          : spread);
        bit += 8;
    }
    return bits;
}

byte_vector pack_bits(const byte_vector& bits, bool lowest_first)
{
    const std::uint64_t spread = lowest_first ? 0x0102040810204080 : 0x8040201008040201;
    byte_vector bytes(bits.size() / 8);
    const std::uint8_t* bit = bits.data();
    for (std::uint8_t& byte : bytes) {
        // The product has each of the eight bits once in its top byte.
        byte = boost::endian::load_little_u64(bit) * spread >> 56;
        bit += 8;
    }
    return bytes;
}

// Eight bytes at a time: table k has each byte's remainder when k more follow it.
std::uint32_t crc32(const std::uint8_t* bytes, std::size_t count)
{
    static const auto tables = [] {
        std::array<std::array<std::uint32_t, 256>, 8> all{};
        for (std::uint32_t byte = 0; byte < 256; ++byte) {
            std::uint32_t rest = byte;
            for (int bit = 0; bit < 64; ++bit) {
                rest = rest >> 1 ^ (rest & 1) * 0xedb88320;
                all[bit / 8][byte] = rest;
            }
        }
        return all;
    }();
    std::uint32_t rest = 0xffffffff;
    for (; count >= 8; count -= 8, bytes += 8) {
        const std::uint64_t word = boost::endian::load_little_u64(bytes) ^ rest;
        rest = 0;
        for (int k = 0; k < 8; ++k) {
            rest ^= tables[k][word >> (56 - 8 * k) & 255];
        }
    }
    for (; count > 0; --count, ++bytes) {
        rest = rest >> 8 ^ tables[0][(rest ^ *bytes) & 255];
    }
    return ~rest;
}

} // namespace gr::vblast
