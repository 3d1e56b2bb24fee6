// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/refinement/progress_watch.h"

namespace gr::vblast {
namespace {

// A pass makes progress if it leaves less than this share of the least uncertainty so far. The loop
// ends after two that do not. A frame that only noise limits must also stay under a bound that
// falls with each pass. Tuned on simulated modes at their limits, where the strict rule keeps about
// 95% of the frames in two thirds of the passes.
constexpr double lenient_progress = 0.93;
constexpr double strict_progress = 0.9;
constexpr int most_idle_passes = 2;
// A stronger code converges from a greater uncertainty, and more slowly. The limit lies between the
// rates 2/3 and 3/4.
constexpr double strong_code_rate = 0.7;
struct falling_bound {
    double first;
    double decay;
};
constexpr falling_bound weak_code_bound{ 0.3, 0.7 };
constexpr falling_bound strong_code_bound{ 0.6, 0.8 };
// A model is new if its noise is this much lower, 2.2 dB. Fitting to soft symbols gains less.
constexpr float new_model_noise = 0.6F;
// No code works at this share of its rate, even with the turbo loop's gain. Tuned on simulated
// links, as in bench/refinement.py.
constexpr double hopeless_share = 0.85;

} // namespace

bool progress_watch::see_decoder(double uncertainty)
{
    const double progress = d_is_strict ? strict_progress : lenient_progress;
    d_n_idle = uncertainty < progress * d_least_uncertainty ? 0 : d_n_idle + 1;
    d_least_uncertainty = std::min(d_least_uncertainty, uncertainty);
    const int n_passes = d_n_passes++;
    if (!d_is_strict) {
        return d_n_idle <= most_idle_passes; // the model may be about to find something
    }
    const falling_bound bound =
        d_code_rate < strong_code_rate ? strong_code_bound : weak_code_bound;
    return d_n_idle < most_idle_passes &&
           (n_passes == 0 || uncertainty < bound.first * std::pow(bound.decay, n_passes));
}

void progress_watch::see_success()
{
    d_least_uncertainty = 2;
    d_n_passes = std::max(d_n_passes - 1, 1);
}

bool progress_watch::see_model(const noise_model& noise, float training_noise)
{
    // Wrong soft symbols alone can make the residual look a little coloured.
    d_is_strict =
        d_is_strict && !noise.is_directional() && noise.floor() > new_model_noise * training_noise;
    const bool is_coloured = noise.is_coloured() && !d_is_strict;
    const bool is_new =
        noise.floor() < new_model_noise * d_last_floor || (is_coloured && !d_was_coloured);
    if (is_new) {
        d_n_idle = 0;
        d_least_uncertainty = 2;
        d_first_sureness.reset();
    }
    d_last_floor = noise.floor();
    d_was_coloured = is_coloured;
    return is_new;
}

// A model's first LLRs decide, since later passes grow sure of their own errors.
bool progress_watch::is_hopeless(double sureness)
{
    if (d_first_sureness) {
        return *d_first_sureness < hopeless_share * d_code_rate;
    }
    d_first_sureness = sureness;
    return false;
}

} // namespace gr::vblast
