// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/estimation/delay_search.h"

#include <cmath>

namespace gr::vblast {
namespace {

// Down to a thousandth of the widest spread, at which a window sees a flat channel.
constexpr int n_spreads = 20;
// The log-likelihood by which a smooth model must beat the widest. The search tries about 20
// models, so chance passes in about 20 exp(-12), or 1e-4, of the frames on a rough channel.
constexpr double smoothness_evidence = 12;
// A smaller change of the log-likelihood is not worth a further step.
constexpr double least_progress = 0.3;
// Of the spread. A profile that is off by half this step needs 12% more spread, which is 0.5 dB at
// the worst, and less than the step between two spreads.
constexpr double delay_step = 0.125;
// Of the pilots' power: the first guess, and the loading of a filter that only interpolates.
constexpr double usual_noise = 5e-3;
constexpr double interpolator_noise = 5e-4;

struct point {
    int spread; // half octaves below the widest
    prolate_filter::fit fit;

    bool beats(const point& other) const { return fit.cost < other.fit.cost - least_progress; }
};

point with_spread(prolate_filter& filter, int spread, delay_model model)
{
    model.spread = std::ldexp(filter.widest_spread(), -spread / 2) / (spread % 2 ? M_SQRT2 : 1);
    return { spread, filter.evaluate(model) };
}

// Walks the delay downhill, for no further than the spread. Paths mostly follow the strongest.
point with_best_delay(prolate_filter& filter, point at)
{
    for (const double way : { delay_step, -delay_step }) {
        int n_steps = 0;
        for (; n_steps * delay_step < 1; ++n_steps) {
            delay_model moved = at.fit.model;
            moved.delay += way * moved.spread;
            const point next{ at.spread, filter.evaluate(moved) };
            if (!next.beats(at)) {
                break;
            }
            at = next;
        }
        if (n_steps > 0) {
            break;
        }
    }
    return at;
}

} // namespace

// Narrowing from a wide spread errs on the safe side: too wide a filter leaves a little more
// noise, while too narrow a one loses paths.
likeliest_delays search_delays(prolate_filter& filter, double strongest_delay)
{
    const delay_model guess{ 0, strongest_delay, usual_noise * filter.pilot_power() };
    const point wide = with_spread(filter, 2, guess);
    point best = wide;
    delay_model missed = guess; // the last that failed, which was centred on the paths
    const auto try_spread = [&](int spread, double delay) {
        point next = with_spread(filter, spread, { 0, delay, best.fit.model.noise });
        if (spread % 2 == 1 || !next.beats(best)) {
            next = with_best_delay(filter, next);
        }
        if (!next.beats(best)) {
            missed = next.fit.model;
            return false;
        }
        best = next;
        return true;
    };
    while (best.spread + 2 < n_spreads && try_spread(best.spread + 2, best.fit.model.delay)) {
    }
    if (!try_spread(best.spread + 1, missed.delay)) {
        best = with_best_delay(filter, best);
        try_spread(best.spread - 1, best.fit.model.delay);
    }

    if (best.fit.cost < wide.fit.cost - smoothness_evidence && best.spread > wide.spread) {
        return { best.fit.model, true };
    }
    const point rough = with_spread(filter, 0, guess);
    if (best.fit.cost < rough.fit.cost - smoothness_evidence) {
        return { best.fit.model, true };
    }
    return { { filter.widest_spread(), strongest_delay, interpolator_noise * filter.pilot_power() },
             false };
}

} // namespace gr::vblast
