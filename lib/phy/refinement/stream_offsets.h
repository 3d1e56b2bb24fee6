// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/refinement/echo_basis.h"
#include "phy/refinement/symbol_grid.h"

namespace gr::vblast {

// Each transmitter's carrier offset in radians per symbol, from the known symbols alone. None if
// they show no offset that matters.
//
// Offsets mix the antennas' training. Those that undo the mixing leave the least unexplained, and
// the fewest echoes, since a transmitter that leaks into another brings its own cyclic shift.
// Noise that the antennas share gives them all the same false evidence.
std::vector<double>
find_stream_offsets(const symbol_grid& grid, echo_basis basis, bool is_noise_shared);

} // namespace gr::vblast
