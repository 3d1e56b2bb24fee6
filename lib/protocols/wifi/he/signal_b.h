// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// HE-SIG-B, which lists the resource units and the users of an HE MU frame of up to 80 MHz. The
// 20 MHz channels carry its two content channels in turn. Bits include the CRCs and the tails, and
// the readers take any that are as many as they ask for.

#include "phy/coding/bits.h"
#include "protocols/wifi/he/frame_shape.h"

namespace gr::vblast::wifi::he {

inline constexpr int unassigned_station = 2046;

inline int n_content_channels(const frame_shape& shape) { return shape.bandwidth > 20 ? 2 : 1; }

// The bits of each content channel's common field, which are none if the field is compressed.
int common_bits(const frame_shape& shape);
// Sets the allocations. False if the field fails its CRC, or names units that the frame cannot
// have.
bool read_common_field(const std::vector<byte_vector>& channels, frame_shape& shape);
// These need the allocations. The bits are those of a whole content channel.
int content_bits(const frame_shape& shape, int channel);
std::vector<user> read_user_fields(const std::vector<byte_vector>& channels,
                                   const frame_shape& shape);

// Sets the allocations, and gives the content channels. Refuses users that no allocation suits.
std::vector<byte_vector> signal_b(const std::vector<user>& users, frame_shape& shape);

} // namespace gr::vblast::wifi::he
