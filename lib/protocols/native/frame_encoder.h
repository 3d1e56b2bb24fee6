// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "protocols/native/header_code.h"
#include "protocols/native/payload_code.h"

#include <gnuradio/vblast/frame_memory.h>

namespace gr::vblast {

// How packets are sent. Its length is the longest that fits.
// `n_symbols` fixes the length of frames without a header; 0 fits each packet.
frame_info transmit_mode(const frame_layout& layout, const link_settings& settings, int n_symbols);

// Refuses a packet that is empty, or too long for the mode.
void check_packet_len(std::uint64_t length, const frame_info& mode);

// From packets to the points of their frames' header and data symbols. It numbers the frames.
class frame_encoder
{
public:
    explicit frame_encoder(const frame_layout& layout)
        : d_layout(layout), d_header(layout), d_payload(layout)
    {
    }

    // Writes [tx][symbol][data carrier], with zeros where a pilot takes a carrier or an antenna
    // sends no data.
    void encode(const byte_vector& packet,
                bool last,
                const frame_info& mode,
                const frame_memory& memory);
    // The same for a frame that is described already, whose number it keeps.
    void encode_as(const frame_info& info, const byte_vector& packet, const frame_memory& memory);

private:
    void map_header(const frame_info& info);
    void map_payload(const byte_vector& bits, const frame_info& info);

    const frame_layout& d_layout;
    header_code d_header;
    payload_code d_payload;
    std::uint32_t d_sequence = 0;
    std::vector<gr_complex*> d_points; // of the frame in hand, by antenna
};

} // namespace gr::vblast
