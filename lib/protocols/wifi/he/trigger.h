// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// The Trigger frame, in which an access point lays down all that a trigger-based frame's own signal
// fields leave out.

#include "phy/coding/bits.h"
#include "protocols/wifi/he/frame_shape.h"

namespace gr::vblast::wifi::he {

struct trigger {
    // Takes the stations of another Trigger frame that asks for the same answer.
    void add(const trigger& other);

    frame_shape shape;       // without its symbols counted
    std::vector<user> users; // without their sizes
    std::string refusal;
};

// Takes any bytes, which end with an FCS. None if they are not a Trigger frame that asks for data.
std::optional<trigger> read_trigger(const std::uint8_t* mpdu, std::size_t size);
// A Basic Trigger frame to all stations, with its FCS.
byte_vector trigger_frame(const frame_shape& shape, const std::vector<user>& users);

} // namespace gr::vblast::wifi::he
