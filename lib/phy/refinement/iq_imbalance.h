// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/refinement/gain_tracks.h"

namespace gr::vblast {

// A receiver whose I and Q differ in gain or phase adds w conj(y) to its samples y (Tarighat,
// Bagheri and Sayed, "Compensation Schemes and Performance Analysis of IQ Imbalances in OFDM
// Receivers"). This takes one weighted LS step for each antenna's w, from the grid's residual and
// its images. It adds the step to `factors`, and takes it out of the grid's received symbols.
void cancel_iq_images(symbol_grid& grid, gain_tracks& gains, complex_vector& factors);

} // namespace gr::vblast
