// SPDX-License-Identifier: GPL-3.0-or-later
#include "bit_code.h"

#include <gnuradio/fec/cc_decoder.h>
#include <gnuradio/fec/cc_encoder.h>

#include <volk/volk.h>

namespace gr::vblast {

void to_soft_bits(const float* llr, int count, std::uint8_t* soft_bits)
{
    volk_32f_s32f_convert_8i(reinterpret_cast<std::int8_t*>(soft_bits), llr, 10.5F, count);
    for (int i = 0; i < count; ++i) {
        soft_bits[i] ^= unknown_bit;
    }
}

byte_vector unpack_bits(const byte_vector& bytes)
{
    byte_vector bits(8 * bytes.size());
    for (std::size_t i = 0; i < bits.size(); ++i) {
        bits[i] = bytes[i / 8] >> (7 - i % 8) & 1;
    }
    return bits;
}

byte_vector pack_bits(const byte_vector& bits)
{
    byte_vector bytes(bits.size() / 8);
    const std::uint8_t* bit = bits.data();
    for (std::uint8_t& byte : bytes) {
        unsigned value = 0;
        for (int i = 0; i < 8; ++i) {
            value = value << 1 | *bit++;
        }
        byte = value;
    }
    return bytes;
}

std::uint8_t scrambler_byte(std::size_t index)
{
    constexpr std::size_t period = 32767;
    static const byte_vector sequence = [] {
        byte_vector bits(8 * period);
        unsigned state = 0x4a80;
        for (std::uint8_t& bit : bits) {
            bit = (state >> 14 ^ state >> 13) & 1;
            state = state << 1 | bit;
        }
        return pack_bits(bits);
    }();
    return sequence[index % period];
}

convolutional_code::convolutional_code(int max_bytes)
{
    const std::vector<int> generators = { 109, 79 }; // gr-fec reverses their bits
    d_encoder = fec::code::cc_encoder::make(8 * max_bytes, 7, 2, generators, 0, CC_TERMINATED);
    d_decoder = fec::code::cc_decoder::make(8 * max_bytes, 7, 2, generators, 0, 0, CC_TERMINATED);
}

byte_vector convolutional_code::encode(const byte_vector& bytes)
{
    byte_vector bits = unpack_bits(bytes);
    byte_vector coded(coded_bits(static_cast<int>(bytes.size())));
    d_encoder->set_frame_size(bits.size());
    d_encoder->generic_work(bits.data(), coded.data());
    return coded;
}

byte_vector convolutional_code::decode(byte_vector& soft_bits, int n_bytes)
{
    byte_vector bits(8 * static_cast<std::size_t>(n_bytes));
    d_decoder->set_frame_size(bits.size());
    d_decoder->generic_work(soft_bits.data(), bits.data());
    return pack_bits(bits);
}

} // namespace gr::vblast
