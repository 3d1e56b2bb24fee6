// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// A bit is a byte of 0 or 1. Bytes go most significant bit first.

#include <cstdint>
#include <vector>

namespace gr::vblast {

using byte_vector = std::vector<std::uint8_t>;

byte_vector unpack_bits(const byte_vector& bytes, bool lowest_first = false);
// Bits short of a last byte are dropped.
byte_vector pack_bits(const byte_vector& bits, bool lowest_first = false);

// That of zlib and IEEE 802.
std::uint32_t crc32(const std::uint8_t* bytes, std::size_t count);

} // namespace gr::vblast
