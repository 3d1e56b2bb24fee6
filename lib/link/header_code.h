// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "bit_code.h"
#include "frame_info.h"

#include <gnuradio/digital/crc.h>

#include <optional>

namespace gr::vblast {

// The header's bits, one per data carrier, which all antennas send in BPSK.
class header_code
{
public:
    explicit header_code(const frame_layout& layout);

    // 0 in a format without a header.
    int n_symbols() const { return d_n_symbols; }

    byte_vector encode(const frame_info& info);
    // Nothing if the CRC fails, or a field has a value that no transmitter sends.
    std::optional<frame_info> decode(const std::vector<float>& llr);

private:
    const frame_layout& d_layout;
    int d_n_symbols;
    std::vector<int> d_source; // the coded bit that each sent bit repeats
    byte_vector d_flips;
    convolutional_code d_code;
    digital::crc d_crc{ 16, 0x1021, 0xffff, 0xffff, false, false };
};

} // namespace gr::vblast
