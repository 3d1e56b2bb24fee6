// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <complex>
#include <vector>

namespace gr::vblast {

// The common phase error (CPE) of each symbol of a frame. With y the pilots that came and e those
// that the channel estimate predicts, one symbol's maximum-likelihood phase is arg(e^H y), with the
// variance noise_var / (2 |e|^2). The readings are unwrapped, and smoothed by smooth_track().
class common_phase
{
public:
    // The phase is 0 at the time `origin`, at which the channel was estimated.
    void start(double origin, double noise_var);
    // For each symbol in turn, from the time 0 on: e^H y and |e|^2, which are 0 without pilots.
    void add(std::complex<float> correlation, double energy);
    // Sets the phase of each symbol that was added.
    void smooth(std::vector<float>& phases);

private:
    double d_noise_var = 0;
    // The origin comes first.
    std::vector<double> d_times;
    std::vector<double> d_angles;
    std::vector<double> d_precisions;

    // The loop that unwraps them.
    int d_n_readings = 0;
    double d_time = 0;
    double d_phase = 0;
    double d_slope = 0;
};

} // namespace gr::vblast
