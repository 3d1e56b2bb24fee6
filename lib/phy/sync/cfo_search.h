// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/sync/training_check.h"

namespace gr::vblast {

// Moves the CFO in `sync` to its maximum a posteriori value, if its error could matter. The
// training's residual is a parabola in the CFO, so this is Newton's method by central differences,
// weighed against the `variance` of what was known before. `training` must have tested `sync`, and
// is left with the result.
void refine_cfo(const known_part& known,
                const sample_stretch& samples,
                frame_sync& sync,
                double variance,
                training_check& training);

} // namespace gr::vblast
