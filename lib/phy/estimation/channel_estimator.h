// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/estimation/noise_estimate.h"
#include "phy/estimation/training_fit.h"

namespace gr::vblast {

struct channel_estimate {
    complex_vector taps; // [rx][tx][fft_len], without the cyclic shifts
    // Scaled by these, the antennas have equal noise, and the taps a mean power of 1.
    // A silent antenna has 0.
    std::vector<float> scales;
    float noise_var = 0;      // after that scaling
    std::vector<float> noise; // [rx], before it
};

// A receiver's channel estimate from the training: least squares, then LMMSE smoothing over
// frequency with this frame's own power delay profile (an empirical Wiener filter). With P(i) the
// mean power of coefficient i over all antenna pairs, that coefficient gets the gain
//   g(i) = max(1 - noise_var / P(i), 0).
class channel_estimator
{
public:
    // The delay spread is expected to be no more than `prefix_len` samples.
    channel_estimator(const training_field& field, int prefix_len, int n_rx);

    // `received` is [rx][window][fft_len]. An `earlier` estimate of the same frame lends its
    // noise to training that has too few values to spare.
    const channel_estimate& estimate(const complex_vector& received,
                                     bool may_smooth = true,
                                     const channel_estimate* earlier = nullptr);
    // Of the last estimate.
    const training_fit& fit() const { return d_fit; }
    const channel_estimate& result() const { return d_result; }

private:
    noise_sample tail_of(const training_fit::parts& antenna) const;
    noise_sample guards_of(const gr_complex* received) const;
    float noise_of(const training_fit::parts& antenna,
                   const gr_complex* received,
                   const float* earlier) const;
    void equalise_noise(const std::vector<float>& noise, bool may_smooth);
    void fit_sums(const gr_complex* received, bool may_smooth, gr_complex* taps) const;
    std::vector<float> wiener_gains() const;
    void normalise();

    const training_field& d_field;
    training_fit d_fit;
    bool d_has_tail = true; // false with so few carriers that paths reach every coefficient
    channel_estimate d_result;
};

} // namespace gr::vblast
