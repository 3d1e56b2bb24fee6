// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/simd/vectors.h"

namespace gr::vblast {

// A frame as its transmitter made it.
struct replica {
    std::vector<complex_vector> streams; // [stream][sample], from the frame's start
    // From this sample on, the streams may be mapped to the antennas in another way.
    int remapped_at = 0;
};

} // namespace gr::vblast
