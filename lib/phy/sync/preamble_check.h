// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/sync/training_check.h"

namespace gr::vblast {

// A preamble may hold the training's own symbols, and then only it tells the right lock. This is a
// GLRT for each of its symbols y against the prediction e from the training's channel, with a gain
// of its own, as from an AGC that is settling. On n carriers,
//   gain = -(n - 1) log(1 - |e^H y|^2 / (|e|^2 |y|^2)).
class preamble_check
{
public:
    struct result {
        float gain = 0;
        bool is_there = true; // also where it could tell nothing
    };

    preamble_check(const known_part& known, int n_rx);

    // For the frame that `training` has last tested.
    result test(const sample_stretch& samples, const frame_sync& sync, training_check& training);

private:
    const known_part& d_known;
    const training_field& d_field;
    demodulator d_demodulator;
    // Each symbol's place and what it sends. None if they cannot be taken for training.
    std::vector<std::pair<symbol_place, complex_vector>> d_symbols;
    complex_vector d_taps;
    complex_vector d_heard;
    complex_vector d_expected;
    std::vector<gr_complex*> d_outputs;
};

} // namespace gr::vblast
