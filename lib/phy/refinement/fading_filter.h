// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/simd/vectors.h"

#include <array>

namespace gr::vblast {

// A Kalman filter and smoother for several series that fade alike, each with a value and two
// derivatives. Their prior is close to Clarke's at one Doppler shift; at 0 they hold still.
class fading_filter
{
public:
    // `doppler` is in radians per unit of time, and `power` is each series' mean.
    void start(int n_series, double power, double doppler, bool will_smooth);

    void advance_to(double time);
    // Takes a noisy value of each series. Returns their log-likelihood, as predicted.
    double observe(const gr_complex* values, double variance);
    // The present values, and their change per unit of time.
    void read(gr_complex* values, gr_complex* slopes) const;

    // Goes back over the observations, from the last to the first. After each call, read() gives
    // that one's time as all of them tell it.
    void step_back();

private:
    using matrix = std::array<std::array<double, 3>, 3>;
    struct step {
        matrix covariance; // as predicted
        double elapsed;    // in radians, since the one before
        double total_variance;
    };

    int d_n = 0;
    double d_power = 0;
    double d_doppler = 0;
    bool d_will_smooth = false;
    bool d_has_begun = false;
    double d_time = 0;
    double d_elapsed = 0;
    matrix d_covariance{};
    complex_vector d_state;       // [derivative][series], by time in radians
    complex_vector d_innovations; // [series]
    std::vector<step> d_steps;
    complex_vector d_history; // for each step, the predicted state and the innovations
    complex_vector d_adjoint;
};

} // namespace gr::vblast
