// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/sample_history.h"
#include "phy/sync/known_part.h"

namespace gr::vblast {

// Within a frame, one antenna cannot tell its own noise from the transmitter's distortion unless
// the channel has deep fades. Before the frame there is only noise, if nobody else is sending. This
// is the first antenna's variance there: the lesser of two runs of samples, since an earlier frame
// may reach into one, and a transmitter that is turning on into the other. It is 0 if a run has
// samples that were blanked.
float idle_noise_before(const sample_stretch& samples, std::int64_t start, const known_part& known);

} // namespace gr::vblast
