// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/frame_reader.h"

namespace gr::vblast {

// What further passes could do for a frame that has failed its check.
enum class prospects : std::uint8_t {
    none,          // it carries more than the channel can
    noise_limited, // it is near that limit, and only the turbo loop itself can gain
    impaired,      // something that the first pass does not model may be the cause
};

// Compares the bytes that the frame carries with the capacity of the trained channel, less the gap
// that a code and a constellation keep from it:
//   C = mean over carriers of log2 det(I + H^H H / (gap noise_var)).
// For a space-time code, H is that of the stacked pair, which takes two symbols.
// That holds only for noise that no pass could remove, so it first tests whether the training's
// residual is white and Gaussian. Training without a residual never rules a frame out.
//
// On one antenna, phase noise and distortion pass those tests. They show in an `idle_noise` before
// the frame, if that is not 0, which is far below the residual.
prospects prospects_of(frame_reader& reader, std::size_t n_bytes, float idle_noise);

} // namespace gr::vblast
