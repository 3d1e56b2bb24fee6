// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "protocols/wifi/rate.h"

namespace gr::vblast::wifi {

// For each of a symbol's coded bits, its place in [stream][data carrier][bit]. The bits of the
// first encoder come first. This is the stream and segment parsers, and then the interleaver or the
// tone mapper.
// Under DCM, the carriers are only the lower half of each segment.
std::vector<int> bit_order(const rate& own);
// Which of a segment's points the tone mapper of VHT and HE puts on a carrier.
int point_before_mapping(const rate& own, int carrier);

} // namespace gr::vblast::wifi
