// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/sync/dc_estimator.h"
#include "phy/sync/found_frame.h"
#include "phy/sync/preamble_check.h"
#include "phy/sync/repetition_scan.h"
#include "phy/sync/tone_canceller.h"
#include "phy/sync/window_check.h"

namespace gr::vblast {

// Takes a match of the training to a frame that can be demodulated, in two steps, since most false
// matches and rivals do not need the second.
class frame_acquirer
{
public:
    // `cfo_step` is that of the search. Frames with less than `least_evidence` are passed over.
    frame_acquirer(const known_part& known,
                   const repetition& pattern,
                   int n_rx,
                   double cfo_step,
                   float least_evidence);

    // Estimates the CFO, and tests the training and the preamble.
    std::optional<found_frame> test(const sample_stretch& samples,
                                    const candidate& guess,
                                    const training_search::match& match);
    // For the frame that has just passed: settles the DC offsets, the FFT window and the tones, and
    // measures the idle noise.
    void complete(const sample_stretch& history, const tone_canceller& tones, found_frame& found);

private:
    const known_part& d_known;
    const repetition& d_pattern;
    const double d_cfo_step;
    const float d_least_evidence;
    training_check d_training;
    preamble_check d_preamble;
    dc_estimator d_dc;
    window_check d_window;
};

} // namespace gr::vblast
