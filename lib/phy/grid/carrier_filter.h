// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/grid/pilot_set.h"

#include <map>

namespace gr::vblast {

// Echoes of equal mean power over a range of delays, in noise.
struct echo_model {
    double spread = 0; // samples
    double delay = 0;  // the middle of the range
    double noise = 0;  // over a tap's mean power
};

// The linear MMSE estimate of the channel under an echo_model, from overlapping windows of nearby
// observations. It takes the transmitters together, so one filter serves combs, cover codes and
// cyclic shifts.
class carrier_filter
{
public:
    using observations = std::vector<precise_vector>; // as in pilot_set::reduction

    // How well a model explains observations.
    struct fit {
        double cost = 0;      // the negative log-likelihood, at the likeliest signal power
        double noise_var = 0; // that goes with that power
    };

    // Keeps a reference to `pilots`.
    explicit carrier_filter(const pilot_set& pilots);

    // Whether the known values tell the transmitters apart in every part of their band.
    bool separates() const;
    // The largest spread that so many observations can resolve.
    double widest_spread() const;
    // The mean power of an observation through taps of power 1.
    double pilot_power() const;
    // The share of the noise in a least squares estimate that the filter leaves.
    double noise_share(const echo_model& model) const;

    // From a few windows across the band.
    fit judge(const observations& antennas, const echo_model& model);
    // Writes the taps [rx][tx][fft_len] at these ascending positions, and judges by all windows.
    fit estimate(const observations& antennas,
                 const echo_model& model,
                 const std::vector<int>& positions,
                 gr_complex* taps);

private:
    struct window {
        int first;  // observation
        int served; // it gives the taps up to this position
        bool is_probe;
        std::map<std::pair<double, double>, cholesky> factors; // by spread and noise
    };
    struct tally;

    int band() const { return d_pilots.position(d_pilots.size() - 1) - d_pilots.position(0) + 1; }
    double correlation(int distance, double spread);
    const cholesky& factor(window& part, const echo_model& model);
    void centre_on(double delay);
    void whiten(const precise_vector& observed, window& part, const echo_model& model, tally& sum);

    const pilot_set& d_pilots;
    int d_length; // of a window, in observations
    std::vector<window> d_windows;
    double d_spread = -1;
    std::vector<double> d_correlations; // for that spread, by distance, as far as was needed
    double d_delay = 0;
    precise_vector d_turns; // that take this delay out, by position
    precise_vector d_scratch;
};

} // namespace gr::vblast
