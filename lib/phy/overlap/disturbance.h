// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/frame_receiver.h"

namespace gr::vblast {

// Signs of another sender that a frame's own samples hold. A frame that shows one has to wait for
// the samples after it, so a lone frame should seldom do so.

// For a reader that is done. The errors of the points show a weak sender, until they reach the
// distance between points. The samples' power shows a strong one, which makes the frame fail.
bool hints_at_other_sender(frame_reader& reader,
                           const frame_sync& sync,
                           const sample_stretch& samples,
                           const frame_result& result);

// For a frame that has passed: whether another sender is left once it is subtracted. This test is
// far surer, and takes about as long as the frame's first pass.
bool leaves_other_sender(protocol& rules,
                         const sample_stretch& samples,
                         const frame_result& result);

} // namespace gr::vblast
