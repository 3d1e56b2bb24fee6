// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/sample_history.h"

namespace gr::vblast {

// A steady tone: one frequency, and an amplitude on each antenna.
struct tone {
    double frequency = 0;    // radians per sample
    std::int64_t origin = 0; // the sample at which the amplitudes hold
    complex_vector amplitudes;
    std::int64_t holds_until = 0; // past this sample, the phase may have drifted from the fit

    // Refines a rough frequency, and finds the amplitudes, by least squares over a stretch. In
    // white noise that is the maximum-likelihood estimate (Rife and Boorstyn, "Single-Tone
    // Parameter Estimation from Discrete-Time Observations").
    void fit(const sample_stretch& samples, std::int64_t from, std::int64_t to);
    // Sets `wave` to the tone at an amplitude of 1, from the sample `first` on.
    void fill(complex_vector& wave, std::int64_t first) const;
    void subtract_from(sample_stretch& samples) const;
};

inline constexpr std::size_t most_tones = 3;

} // namespace gr::vblast
