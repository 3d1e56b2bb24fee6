// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "frame_layout.h"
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

// Sums over pairs of samples one period apart.
struct pair_sums {
    gr_complex product; // of the later sample and the earlier one's conjugate
    float energy = 0;   // the mean of the two sides

    pair_sums& operator+=(const pair_sums& other)
    {
        product += other.product;
        energy += other.energy;
        return *this;
    }
};

gr_complex mean_of(const gr_complex* x, int n);

// Each side is taken about the mean given, so that a DC offset does not look periodic.
pair_sums sum_pairs(const gr_complex* early,
                    gr_complex early_mean,
                    const gr_complex* late,
                    gr_complex late_mean,
                    int n);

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
