// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/estimation/common_phase.h"

#include "phy/estimation/track_smoother.h"
#include "phy/phasors.h"

#include <utility>

namespace gr::vblast {
namespace {

// The unwrapping loop only has to stay within half a cycle. Its gains start as those of a mean.
constexpr double least_phase_gain = 0.5;
constexpr double least_slope_gain = 0.05;
// A reading is no better than its rounding, even if the noise is given as 0.
constexpr double most_precision = 1e12;

} // namespace

void common_phase::start(double origin, double noise_var)
{
    d_noise_var = noise_var;
    d_times.assign(1, origin);
    d_angles.assign(1, 0);
    d_precisions.assign(1, 0);
    d_n_readings = 0;
    d_phase = d_slope = 0;
}

void common_phase::add(std::complex<float> correlation, double energy)
{
    const auto now = static_cast<double>(d_times.size() - 1);
    d_times.push_back(now);
    d_angles.push_back(0);
    d_precisions.push_back(0);
    if (correlation == 0.0F || !(energy > 0) || !std::isfinite(energy + std::norm(correlation))) {
        return;
    }
    d_precisions.back() = std::min(2 * energy / d_noise_var, most_precision);
    if (d_n_readings++ == 0) { // the origin counts as one more reading
        d_precisions[0] = d_precisions.back();
        d_time = std::min(d_times[0], now - 1);
    }
    const double interval = now - std::exchange(d_time, now);
    d_phase += d_slope * interval;
    double error = std::arg(correlation) - d_phase;
    error -= two_pi * std::rint(error / two_pi);
    d_angles.back() = d_phase + error;
    d_phase += std::max(1.0 / d_n_readings, least_phase_gain) * error;
    d_slope += std::max(1.0 / d_n_readings, least_slope_gain) * error / interval;
}

void common_phase::smooth(std::vector<float>& phases)
{
    smooth_track(d_times, d_precisions, d_angles);
    phases.assign(d_angles.begin() + 1, d_angles.end());
}

} // namespace gr::vblast
