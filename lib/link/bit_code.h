// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// What the header and the payload share: gr-fec's code, a scrambler, and bit packing.
// A bit is a byte of 0 or 1. A soft bit runs from 0, a sure zero, to 255, a sure one.

#include <gnuradio/fec/generic_decoder.h>
#include <gnuradio/fec/generic_encoder.h>

#include <cstdint>
#include <vector>

namespace gr::vblast {

using byte_vector = std::vector<std::uint8_t>;

inline constexpr std::uint8_t unknown_bit = 128;

// LLRs up to 12 stay distinct.
void to_soft_bits(const float* llr, int count, std::uint8_t* soft_bits);

// Most significant bit first. Bits short of a last byte are dropped.
byte_vector unpack_bits(const byte_vector& bytes);
byte_vector pack_bits(const byte_vector& bits);

// Byte `index` of the endless sequence of x^15 + x^14 + 1.
std::uint8_t scrambler_byte(std::size_t index);

// Rate 1/2, constraint length 7, generators 133 and 171 (octal), ending in state 0.
class convolutional_code
{
public:
    static constexpr int coded_bits(int n_bytes) { return 2 * (8 * n_bytes + 6); }

    explicit convolutional_code(int max_bytes);
    byte_vector encode(const byte_vector& bytes);
    byte_vector decode(byte_vector& soft_bits, int n_bytes);

private:
    fec::generic_encoder::sptr d_encoder;
    fec::generic_decoder::sptr d_decoder;
};

} // namespace gr::vblast
