// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/estimation/track_smoother.h"

#include <algorithm>
#include <cmath>

namespace gr::vblast {
namespace {

// Log-likelihoods by which a slope, and a walk, must beat their absence. 4.5 is three standard
// deviations. The walk is the best of about five that are tried, which adds log 5.
constexpr double slope_evidence = 4.5;
constexpr double walk_evidence = 6;
// Between the variances that are tried. The smoother's bandwidth goes with their square root.
constexpr double wander_step = 8;

// A gap in the times counts as that many symbols.
double steps_before(const std::vector<double>& times, std::size_t i)
{
    return i > 0 ? std::max(times[i] - times[i - 1], 1.0) : 1;
}

// A Kalman filter for a walk that gains `wander` of variance each symbol. Returns the
// log-likelihood. With `variances`, it leaves its estimates in `values`.
double filter_walk(const std::vector<double>& times,
                   const std::vector<double>& precisions,
                   double wander,
                   std::vector<double>& values,
                   std::vector<double>* variances)
{
    double level = 0;
    double variance = 1;
    double misfit = 0;
    double log_spread = 0;
    double spread = 1;
    for (std::size_t i = 0; i < values.size(); ++i) {
        variance += wander * steps_before(times, i);
        const double widening = 1 + variance * precisions[i];
        const double narrowing = 1 / widening;
        const double innovation = values[i] - level;
        misfit += innovation * innovation * precisions[i] * narrowing;
        variance *= narrowing;
        level += variance * precisions[i] * innovation;
        spread *= widening;
        if (spread > 1e100) {
            log_spread += std::log(spread);
            spread = 1;
        }
        if (variances != nullptr) {
            values[i] = level;
            variances->push_back(variance);
        }
    }
    return -(misfit + log_spread + std::log(spread)) / 2;
}

} // namespace

double smooth_track(const std::vector<double>& times,
                    const std::vector<double>& precisions,
                    std::vector<double>& values)
{
    const std::size_t n = values.size();
    const auto weighted = [&](const auto& term) {
        double sum = 0;
        for (std::size_t i = 0; i < n; ++i) {
            sum += precisions[i] * term(i);
        }
        return sum;
    };
    const double total = weighted([](std::size_t) { return 1.0; });
    if (total <= 1e-6 || !std::isfinite(total * static_cast<double>(n))) {
        return 0;
    }
    const double centre = weighted([&](std::size_t i) { return times[i]; }) / total;
    const double mean = weighted([&](std::size_t i) { return values[i]; }) / total;
    const double lever =
        weighted([&](std::size_t i) { return (times[i] - centre) * (times[i] - centre); });
    const double moment =
        weighted([&](std::size_t i) { return (times[i] - centre) * (values[i] - mean); });
    const double slope = moment * moment > 2 * slope_evidence * lever + 1e-12 ? moment / lever : 0;
    const auto line = [&](std::size_t i) { return mean + slope * (times[i] - centre); };
    for (std::size_t i = 0; i < n; ++i) {
        values[i] -= line(i);
    }

    double chosen = 0;
    double best = filter_walk(times, precisions, 0, values, nullptr) + walk_evidence;
    double last = best - 2 * walk_evidence;
    for (double wander = wander_step / (total * static_cast<double>(n)); wander < 1;
         wander *= wander_step) {
        const double likelihood = filter_walk(times, precisions, wander, values, nullptr);
        if (likelihood < last) {
            break;
        }
        last = likelihood;
        chosen = likelihood > best ? wander : chosen;
        best = std::max(best, likelihood);
    }
    if (chosen == 0) {
        for (std::size_t i = 0; i < n; ++i) {
            values[i] = line(i);
        }
        return slope;
    }
    std::vector<double> variances;
    variances.reserve(n);
    filter_walk(times, precisions, chosen, values, &variances);
    for (std::size_t i = n - 1; i-- > 0;) {
        values[i] += variances[i] / (variances[i] + chosen * steps_before(times, i + 1)) *
                     (values[i + 1] - values[i]);
    }
    for (std::size_t i = 0; i < n; ++i) {
        values[i] += line(i);
    }
    return slope;
}

} // namespace gr::vblast
