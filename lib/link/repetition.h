// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "frame_layout.h"
#include "pair_sums.h"
#include "sample_history.h"

namespace gr::vblast {

// Where a frame's known part repeats itself: x[n + period] = x[n] over each span of n.
// A channel keeps that, and a frequency offset only turns it. The stretch is short or
// repeated training if there is any, and otherwise the training's prefixes.
struct repetition {
    explicit repetition(const frame_layout& layout);

    struct span {
        int offset;
        int length;
    };

    int period;
    std::vector<span> spans;
    bool is_long = false; // enough to detect frames by
};

// The frequency offset in radians per sample, and each antenna's DC offset.
struct offsets {
    double frequency = 0;
    std::vector<gr_complex> dc;
};

// For a frame whose echoes arrive from `start` to one prefix later.
offsets measure_offsets(const frame_layout& layout,
                        const repetition& pattern,
                        const sample_history& history,
                        std::int64_t start);

} // namespace gr::vblast
