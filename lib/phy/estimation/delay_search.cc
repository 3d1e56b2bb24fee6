// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/estimation/delay_search.h"

#include <array>
#include <cmath>

namespace gr::vblast {
namespace {

// Down to a thousandth of the widest spread, at which a window sees a flat channel.
constexpr int narrowest = 20;
// The log-likelihood by which a smooth model must beat the widest. The search tries up to 20
// models, so chance passes in about 20 exp(-12), or 1e-4, of the frames on a rough channel.
constexpr double smoothness_evidence = 12;
// A smaller change of the log-likelihood is not worth a further step.
constexpr double least_progress = 0.1;
// A uniform profile is likelier without a weak path at its edge, though the estimate is then worse.
// So a step may not raise the prediction error by more than this many values' worth of noise.
// Tuned on simulated multipath, with bench/estimator_quality.py.
constexpr double prediction_margin = 3;
// The delay moves by this share of the spread, which is less than half of what the next spread
// differs by, and by at least this share of a window's resolution cell. Half of that leaves a flat
// channel an error of -30 dB.
constexpr double delay_step = 0.125;
constexpr double least_delay_step = 0.035;
// Of the pilots' power: the first guess, and the loading of a filter that only interpolates.
constexpr double usual_noise = 5e-3;
constexpr double interpolator_noise = 5e-4;
// Cover codes alias to whole multiples of the widest spread, so one such period is searched. It
// lies mostly after delay 0, as shares of that spread.
constexpr double earliest_delay = -0.25;
constexpr double latest_delay = 0.7;

struct point {
    int spread; // half octaves below the widest
    prolate_filter::fit fit;

    bool predicts_worse_than(const point& other) const
    {
        return fit.prediction_error >
               other.fit.prediction_error * (1 + prediction_margin / fit.n_values);
    }
    bool beats(const point& other) const
    {
        return fit.cost < other.fit.cost - least_progress && !predicts_worse_than(other);
    }
};

double spread_at(const prolate_filter& filter, int step)
{
    return filter.widest_spread() / (1 << step / 2) / (step % 2 == 1 ? M_SQRT2 : 1);
}

point point_at(prolate_filter& filter, int spread, double delay, double noise)
{
    return { spread, filter.evaluate({ spread_at(filter, spread), delay, noise }) };
}

struct paths {
    int first;
    int strongest;
    int last;
};

// The delays that exceed both the floor and the strongest path's sidelobes, which fall as
// 1 / (pi x)^2 with the distance x in resolution cells. A path that is missed or false only costs
// further steps, so the margins were tuned for the fewest steps on simulated multipath.
paths paths_in(const float* periodogram, int fft_len, double widest, double resolution)
{
    constexpr float over_floor = 4;
    constexpr float over_sidelobes = 4;
    const auto power = [&](int delay) { return periodogram[delay < 0 ? delay + fft_len : delay]; };
    const auto begin = static_cast<int>(earliest_delay * widest);
    const int end = std::max(static_cast<int>(std::ceil(latest_delay * widest)), 1);
    int strongest = 0;
    float sum = 0;
    for (int delay = begin; delay < end; ++delay) {
        strongest = power(delay) > power(strongest) ? delay : strongest;
        sum += power(delay);
    }
    float floor = sum / static_cast<float>(end - begin);
    for (int round = 0; round < 2; ++round) { // the mean of all but the peaks
        sum = 0;
        for (int delay = begin; delay < end; ++delay) {
            sum += std::min(power(delay), 2 * floor);
        }
        floor = sum / static_cast<float>(end - begin);
    }
    const auto sidelobe = static_cast<float>(over_sidelobes * power(strongest) * resolution *
                                             resolution / (M_PI * M_PI));
    const auto is_path = [&](int delay) {
        const auto distance = static_cast<float>(delay - strongest);
        return delay == strongest ||
               (power(delay) - over_floor * floor) * distance * distance > sidelobe;
    };
    paths found{ begin, strongest, end - 1 };
    while (!is_path(found.first)) {
        ++found.first;
    }
    while (!is_path(found.last)) {
        --found.last;
    }
    return found;
}

// Moves one edge to the next spread, or both edges alike, and goes on with a move for as long as it
// pays.
point descend(prolate_filter& filter, point at)
{
    struct move {
        int spread;
        int edge; // 1 for the late one
    };
    constexpr int n_moves = 7;
    constexpr std::array<move, n_moves> moves{
        { { -1, 1 }, { 1, 0 }, { 1, -1 }, { 0, 1 }, { 1, 1 }, { -1, -1 }, { 0, -1 } }
    };
    const auto after = [&](const point& from, move step) {
        const delay_model& model = from.fit.model;
        const int spread = from.spread + step.spread;
        if (spread < 1 || spread > narrowest) {
            return from;
        }
        const double shift =
            step.spread == 0
                ? std::max(delay_step * model.spread, least_delay_step * filter.window_resolution())
                : (spread_at(filter, spread) - model.spread) / 2;
        return point_at(filter, spread, model.delay + step.edge * shift, model.noise);
    };
    move undoing{ 0, 0 };
    for (int i = 0, n_failed = 0; n_failed < n_moves; i = (i + 1) % n_moves) {
        const move step = moves.at(i);
        ++n_failed;
        while (step.spread != undoing.spread || step.edge != undoing.edge) {
            const point next = after(at, step);
            if (!next.beats(at)) {
                break;
            }
            at = next;
            n_failed = 1;
            undoing = { -step.spread, step.spread == 0 ? -step.edge : step.edge };
        }
    }
    return at;
}

} // namespace

likeliest_delays
search_delays(prolate_filter& filter, const float* periodogram, int fft_len, bool for_noise)
{
    const double widest = filter.widest_spread();
    const paths seen = paths_in(periodogram, fft_len, widest, filter.resolution());
    const double middle = (seen.first + seen.last) / 2.0;
    const double width = (seen.last - seen.first + filter.resolution()) * (for_noise ? 2 : 1);
    const int spread = std::clamp(static_cast<int>(2 * std::log2(widest / width)), 1, narrowest);
    point best = point_at(filter, spread, middle, usual_noise * filter.pilot_power());

    // A weak path far from the others may hide under their sidelobes, and no step would reach it.
    // A wide model then leaves less noise, by more than the two deviations of its estimate.
    const point wide =
        point_at(filter, 2 * widest < fft_len ? 1 : 2, middle + widest / 8, best.fit.model.noise);
    const auto misses_paths = [&] {
        return best.fit.noise_var > wide.fit.noise_var * (1 + 2 / std::sqrt(wide.fit.n_values));
    };
    if (!for_noise || misses_paths()) {
        best = descend(filter, best);
    }
    if (misses_paths() || wide.beats(best)) {
        const point other = descend(filter, wide);
        best = best.predicts_worse_than(other) || other.beats(best) ? other : best;
    }

    const auto is_smoother_than = [&](const point& other) {
        return best.spread > other.spread && best.fit.cost < other.fit.cost - smoothness_evidence;
    };
    // The widest model's likelihood can have a maximum with much noise and another with little.
    if (is_smoother_than(wide) ||
        (is_smoother_than(point_at(filter, 0, middle, wide.fit.model.noise)) &&
         is_smoother_than(point_at(filter, 0, middle, usual_noise * filter.pilot_power())))) {
        return { best.fit.model, true };
    }
    return { { widest, static_cast<double>(seen.strongest),
               interpolator_noise * filter.pilot_power() },
             false };
}

} // namespace gr::vblast
