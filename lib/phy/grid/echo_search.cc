// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/grid/echo_search.h"

#include <algorithm>

namespace gr::vblast {
namespace {

constexpr int n_noise_steps = 36;  // of 2.5 dB, down from an SNR of -7.5 dB
constexpr int n_spread_steps = 20; // of half an octave, down from the widest
constexpr double significant = 12; // in log-likelihood

// Other transmitters' cover codes alias to whole multiples of the widest spread.
double strongest_delay(const pilot_set& pilots,
                       const carrier_filter::observations& antennas,
                       double widest,
                       fft_plan& inverse)
{
    const int n = pilots.fft_len();
    std::vector<double> profile(n);
    for (const precise_vector& observed : antennas) {
        for (int tx = 0; tx < pilots.n_tx() && !observed.empty(); ++tx) {
            std::fill_n(inverse.in(), n, 0.0F);
            for (int i = 0; i < pilots.size(); ++i) {
                inverse.in()[pilots.position(i)] +=
                    gr_complex(observed[i] * std::conj(pilots.weights(i)[tx]));
            }
            const gr_complex* echoes = inverse.execute();
            for (int delay = 0; delay < n; ++delay) {
                profile[delay] += std::norm(precise(echoes[delay]));
            }
        }
    }
    int best = 0;
    for (auto delay = static_cast<int>(-widest / 4); delay < 0.7 * widest; ++delay) {
        best = profile[(delay + n) % n] > profile[(best + n) % n] ? delay : best;
    }
    return best;
}

// Walks downhill over a grid of models.
class descent
{
public:
    struct point {
        int spread;
        int noise;
        double delay;
        carrier_filter::fit fit;
    };

    descent(carrier_filter& filter, const carrier_filter::observations& antennas)
        : d_filter(filter), d_antennas(antennas), d_power(filter.pilot_power())
    {
    }

    echo_model model_at(const point& at) const
    {
        return { d_filter.widest_spread() * std::exp2(-at.spread / 2.0), at.delay,
                 d_power * std::pow(10, (3 - at.noise) / 4.0) };
    }

    point judged(point at) const
    {
        at.fit = d_filter.judge(d_antennas, model_at(at));
        return at;
    }

    template <class T>
    void walk(point& at, T point::*axis, T step, T low, T high) const
    {
        for (const T way : { step, -step }) {
            const T origin = at.*axis;
            for (point next = at; (next.*axis += way) >= low && next.*axis <= high; at = next) {
                next = judged(next);
                if (!(next.fit.cost < at.fit.cost - 0.1)) {
                    break;
                }
            }
            if (at.*axis != origin) {
                return;
            }
        }
    }

    void walk_noise(point& at, int step) const { walk(at, &point::noise, step, 0, n_noise_steps); }

    void walk_delay(point& at, double share) const
    {
        const double spread = model_at(at).spread;
        walk(at, &point::delay, share * spread, at.delay - spread, at.delay + spread);
    }

private:
    carrier_filter& d_filter;
    const carrier_filter::observations& d_antennas;
    double d_power;
};

} // namespace

// Narrowing from the widest spread errs on the safe side: too wide a filter leaves a little more
// noise, while too narrow a one loses echoes.
likeliest_echoes search_echoes(const pilot_set& pilots,
                               carrier_filter& filter,
                               const carrier_filter::observations& antennas,
                               fft_plan& inverse)
{
    const descent search(filter, antennas);
    const double delay = strongest_delay(pilots, antennas, filter.widest_spread(), inverse);
    descent::point rough = search.judged({ 0, 12, delay, {} });
    search.walk_noise(rough, 4);

    descent::point best = rough;
    const auto try_spread = [&](int spread) {
        descent::point next = search.judged({ spread, best.noise, best.delay, {} });
        search.walk_delay(next, 0.125);
        search.walk_noise(next, 2);
        const bool is_better = next.fit.cost < best.fit.cost;
        best = is_better ? next : best;
        return is_better;
    };
    int spread = 2;
    while (spread < n_spread_steps && try_spread(spread)) {
        spread += 2;
    }
    if (!try_spread(spread - 1) && best.spread > 0) {
        try_spread(best.spread - 1);
    }
    search.walk_noise(best, 1);

    if (best.fit.cost > rough.fit.cost - significant) {
        return { search.model_at({ 0, 16, delay, {} }), false };
    }
    return { search.model_at(best), true };
}

} // namespace gr::vblast
