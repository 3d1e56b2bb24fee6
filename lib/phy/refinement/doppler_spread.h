// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/refinement/gain_tracks.h"

namespace gr::vblast {

// The largest Doppler shift of Clarke's model that changes the channel as fast as it was seen to
// change, in radians per symbol. Its spectrum's second moment gives
//   shift^2 = 2 |dH / dt|^2 / |H|^2.
// What rotates all of the matrix, or rotates a stream steadily, is a CFO and does not count.
double
doppler_spread(const symbol_grid& grid, const channel_smoother& channel, const gain_tracks& gains);

} // namespace gr::vblast
