// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/sync/cfo_search.h"

#include <cmath>

namespace gr::vblast {
namespace {

// The share of the residual, 0.13 dB, that the CFO's error may add.
constexpr double tolerance = 0.03;
constexpr int most_rounds = 4;
// The probes lie this many deviations to each side, but rotate the training by no more than this
// many radians RMS, up to which 1 - cos is a parabola within 1.4%.
constexpr double probe_deviations = 1.5;
constexpr double longest_probe = 0.4;
// The parabola holds only nearby. Its vertex may be this many probes away and this many times
// lower, and a step is off by this share. Tuned on simulated links, as in qa_finding.py.
constexpr double farthest_vertex = 2;
constexpr double largest_fall = 10;
constexpr double model_error = 0.25;

} // namespace

void refine_cfo(const known_part& known,
                const sample_stretch& samples,
                frame_sync& sync,
                double variance,
                training_check& training)
{
    const double spread = known.training.time_variance();
    const double n_values =
        static_cast<double>(known.training.n_windows() * known.training.positions().size()) / 2;
    for (int round = 0;
         round < most_rounds && variance * spread > tolerance * training.last().residual; ++round) {
        const double step =
            std::min(probe_deviations * std::sqrt(variance), longest_probe / std::sqrt(spread));
        const training_check::result centre = training.last();
        const auto residual_at = [&](double change) {
            frame_sync moved = sync;
            moved.frequency += change;
            training.test(samples, moved);
            return static_cast<double>(training.residual_with(centre.n_functions));
        };
        const double below = residual_at(-step);
        const double above = residual_at(step);
        const double curve = (above + below) / 2 - centre.residual;
        const double slope = (above - below) / 2;
        if (curve > std::abs(slope) / (2 * farthest_vertex)) {
            const double least = std::max(centre.residual - slope * slope / (4 * curve),
                                          centre.residual / largest_fall);
            const double information = 2 * n_values * curve / (least * step * step);
            variance = 1 / (1 / variance + information);
            const double change = -variance * information * step * slope / (2 * curve);
            sync.frequency += change;
            variance += std::pow(model_error * change, 2);
        } else {
            sync.frequency -= std::copysign(step, slope);
        }
        training.test(samples, sync);
    }
}

} // namespace gr::vblast
