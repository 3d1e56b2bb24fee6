// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

namespace gr::vblast {

// A Kalman filter for a value that starts at 0 and changes at a nearly steady rate:
//   value' = value + rate + u,   rate' = rate + v,   with white u and v.
// (Kalman, "A New Approach to Linear Filtering and Prediction Problems")
class ramp_filter
{
public:
    ramp_filter() = default;
    // Standard deviations: of the rate at first, and of each step's change in value and rate.
    ramp_filter(double rate, double value_wander, double rate_wander)
        : d_rate_var(rate * rate),
          d_value_wander(value_wander * value_wander),
          d_rate_wander(rate_wander * rate_wander)
    {
    }

    double value() const { return d_value; }
    double rate() const { return d_rate; }

    void advance(double steps)
    {
        d_value += steps * d_rate;
        d_value_var += steps * (2 * d_covariance + steps * d_rate_var + d_value_wander);
        d_covariance += steps * d_rate_var;
        d_rate_var += steps * d_rate_wander;
    }

    // `error` is the measurement less value().
    void correct(double error, double error_var)
    {
        const double total = d_value_var + error_var;
        d_value += d_value_var / total * error;
        d_rate += d_covariance / total * error;
        d_rate_var -= d_covariance * d_covariance / total;
        d_covariance *= error_var / total;
        d_value_var *= error_var / total;
    }

    // Changes what is estimated, and not how well.
    void shift(double value, double rate)
    {
        d_value += value;
        d_rate += rate;
    }

private:
    double d_value = 0;
    double d_rate = 0;
    double d_value_var = 0;
    double d_covariance = 0;
    double d_rate_var = 0;
    double d_value_wander = 0;
    double d_rate_wander = 0;
};

} // namespace gr::vblast
