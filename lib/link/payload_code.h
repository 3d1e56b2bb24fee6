// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "bit_code.h"
#include "frame_info.h"

#include <gnuradio/digital/crc.h>

namespace gr::vblast {

// From a packet to the bits of its data symbols, and back.
class payload_code
{
public:
    explicit payload_code(const frame_layout& layout);

    // Exactly the frame's bits, in the code's order.
    byte_vector encode(byte_vector packet, const frame_info& info);
    // False if the CRC fails. A format without a code has no CRC.
    bool decode(const byte_vector& soft_bits, const frame_info& info, byte_vector& packet);

    // For each [tx][data carrier][bit] of a symbol, its index among the symbol's bits.
    const std::vector<int>& interleaver(const frame_info& info);

private:
    const frame_layout& d_layout;
    convolutional_code d_code{ max_payload_bytes + crc_bytes };
    digital::crc d_crc{ 32, 0x04c11db7, 0xffffffff, 0xffffffff, true, true };
    std::array<std::vector<int>, constellation_names.size()> d_interleavers;
};

} // namespace gr::vblast
