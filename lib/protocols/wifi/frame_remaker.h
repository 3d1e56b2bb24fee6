// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/overlap/replica.h"
#include "protocols/wifi/frame_builder.h"

namespace gr::vblast::wifi {

// Makes a received frame again, with a stream for each of its own.
class frame_remaker
{
public:
    // No streams for a frame that the transmitter cannot make, or that has several users.
    replica remake(const announcement& said,
                   const band& where,
                   const free_bits& chosen,
                   const byte_vector& psdu);

private:
    std::map<std::pair<int, int>, frame_builder> d_builders; // by antennas and channel
};

} // namespace gr::vblast::wifi
