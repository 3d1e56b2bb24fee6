// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/refinement/cell_transform.h"
#include "phy/refinement/symbol_grid.h"

namespace gr::vblast {

// Each transmitter's CFO in radians per symbol, from the known symbols alone. None if they show no
// offset that matters.
//
// CFOs mix the antennas' training. Those that undo the mixing leave the least residual, and the
// shortest delay spread, since a transmitter that leaks into another brings its own cyclic shift.
// So it minimises the sum of n log(power) over the residual and each function of the delay basis,
// by Gauss-Newton steps with the channel projected out (Golub and Pereyra, "The Differentiation of
// Pseudo-Inverses and Nonlinear Least Squares Problems Whose Variables Separate").
// Noise that the antennas share gives them all the same false evidence.
std::vector<double>
find_stream_offsets(const symbol_grid& grid, cell_transform basis, bool is_noise_shared);

} // namespace gr::vblast
