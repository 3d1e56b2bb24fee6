// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/simd/vectors.h"

#include <array>

namespace gr::vblast {

// A Kalman filter and fixed-interval smoother for several series that fade alike. Each has a value
// and two derivatives, and its third derivative is white. With time in radians of the Doppler
// shift, the prior covariance comes from the moments 1, 1/2 and 3/8 of the spectrum in Clarke, "A
// Statistical Theory of Mobile-Radio Reception". At a shift of 0 the series hold still.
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
