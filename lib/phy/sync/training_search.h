// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/sync/training_correlator.h"

#include <optional>

namespace gr::vblast {

// Joint search for the timing and the integer CFO. At the right CFO, a frame shows in the
// correlator's power delay profile as a cluster of paths no wider than the prefix, so the statistic
// is the profile's sum over such a width, less what noise gives. It proposes the best few clusters,
// and training_check decides whether one is a frame.
class training_search
{
public:
    struct match {
        std::int64_t start; // by its first strong path
        int advance;        // of the FFT window, for the least interference between symbols
        double frequency;
        float excess; // of the cluster over noise
    };

    // The offsets to try are `step` apart, and reach `range`. Both are in radians per sample.
    training_search(const known_part& known, int n_starts, double step, double range);

    // How many lags it adds beyond each end of the starts, for the paths of those at the edge.
    static int reach_for(const known_part& known) { return known.prefix_len * 9 / 8 + 2; }
    // What load() reads lies between these offsets from `first`.
    int begin() const { return d_known.training_begin() - d_reach; }
    int end() const { return begin() + d_correlator.n_samples(); }

    // For n_starts starts from `first` on, and `frequency` give or take whole steps.
    void load(const sample_stretch& samples, std::int64_t first, double frequency);
    float power() const { return d_correlator.power(); }
    // The frequency of a line in the loaded spectrum that no frame would make.
    std::optional<double> find_tone();

    // The best few, best first. It starts with the offset nearest to `expected`, and tries those
    // up to `most_steps` away, as far as the best so far could be one of them mistaken.
    const std::vector<match>& find(double expected, int most_steps);

private:
    struct line {
        int bin;
        float share; // of the energy, in this bin and the next
    };

    static line strongest_line(const std::vector<float>& spectrum);
    void study_own_frame();
    int shift_for(int steps) const;
    float noise_level() const { return static_cast<float>(d_width * d_known.training.n_tx()); }
    float try_offset(int steps);
    void place_window(const std::vector<float>& profile, int peak, float floor, match& found) const;

    const known_part& d_known;
    double d_step;
    double d_range;
    int d_reach;
    training_correlator d_correlator;
    int d_path_reach;     // from the strongest path to the others; less if the training has aliases
    int d_width;          // of a cluster
    float d_own_line = 1; // the strongest that the known part has
    // By a number of steps: the most excess that a frame gives when searched so far off its offset.
    std::vector<float> d_mistakable;

    std::int64_t d_first = 0;
    double d_frequency = 0;
    std::vector<match> d_matches;
    std::vector<float> d_sums;
};

} // namespace gr::vblast
