// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/ofdm/clock_follower.h"

#include "phy/phasors.h"

#include <utility>

namespace gr::vblast {
namespace {

// In symbols. At the largest SFO the window drifts 1.5 samples of 80 over the lag, which rotates
// pilots a quarter of the band apart by 2.4 radians: a longer lag would wrap.
constexpr int least_lag = 64;
constexpr int estimate_interval = 16;

} // namespace

clock_follower::pilot_places::pilot_places(const carrier_plan& carriers)
{
    // A shared sign cancels between neighbours, so a long sequence need not be waited for.
    const int period =
        carriers.period() > 2 * least_lag ? carriers.unsigned_period() : carriers.period();
    lag = ((least_lag - 1) / period + 1) * period;
    for (int symbol = 0; symbol < period; ++symbol) {
        std::vector<int>& own = positions.emplace_back();
        for (const int cell : carriers.pattern_of(symbol).pilots) {
            own.push_back(carriers.positions()[cell]);
        }
        std::sort(own.begin(), own.end());
        own.resize(std::min<std::size_t>(own.size(), most_pilots));
        n_pilots = std::max(n_pilots, own.size());
    }
}

void clock_follower::start(const carrier_plan& carriers, int n_rx, int symbol_len)
{
    d_carriers = &carriers;
    d_places = &d_known_places.try_emplace(&carriers, carriers).first->second;
    d_past.resize(std::max(d_past.size(), d_places->lag * d_places->n_pilots * n_rx));
    d_symbol_len = symbol_len;
    d_pairs.clear();
    d_n_symbols = 0;
    d_drift = 0;
}

void clock_follower::add(const std::vector<gr_complex*>& symbol, std::int64_t index)
{
    const std::vector<int>& positions = d_places->positions[index % d_places->positions.size()];
    auto past = d_past.begin() + d_n_symbols % d_places->lag * d_places->n_pilots * symbol.size();
    const bool has_past = d_n_symbols++ >= d_places->lag;
    std::complex<double> previous;
    for (std::size_t pilot = 0; pilot < positions.size(); ++pilot) {
        gr_complex change;
        for (const gr_complex* values : symbol) {
            const gr_complex value = values[positions[pilot]];
            change += value * std::conj(std::exchange(*past++, value));
        }
        if (has_past && pilot > 0) {
            const int distance = positions[pilot] - positions[pilot - 1];
            const auto known = std::find_if(d_pairs.begin(), d_pairs.end(),
                                            [&](const pair& p) { return p.distance == distance; });
            (known != d_pairs.end() ? *known : d_pairs.emplace_back(pair{ distance, {} }))
                .rotation += std::complex<double>(change) * std::conj(previous);
        }
        previous = change;
    }
    if (has_past && d_n_symbols % estimate_interval == 0) {
        estimate();
    }
}

void clock_follower::estimate()
{
    double moment = 0;
    double weight = 0;
    for (const auto& [distance, rotation] : d_pairs) {
        moment += std::abs(rotation) * distance * std::arg(rotation);
        weight += std::abs(rotation) * distance * distance;
    }
    if (weight > 0) {
        d_drift = std::clamp(-moment / weight * d_carriers->fft_len() /
                                 (two_pi * d_places->lag * d_symbol_len),
                             -largest_drift, largest_drift);
    }
}

} // namespace gr::vblast
