// SPDX-License-Identifier: GPL-3.0-or-later
#include "clock_follower.h"

#include <algorithm>

namespace gr::vblast {

clock_follower::clock_follower(const frame_layout& layout, int n_rx)
    : d_layout(layout),
      d_positions(layout.pilot_positions),
      d_lag((63 / layout.pilot_period() + 1) * layout.pilot_period())
{
    std::sort(d_positions.begin(), d_positions.end());
    d_positions.resize(std::min<std::size_t>(d_positions.size(), 64));
    d_past.resize(d_lag * d_positions.size() * n_rx);
}

void clock_follower::reset()
{
    d_turns.assign(d_positions.size(), 0);
    d_n_symbols = 0;
    d_drift = 0;
}

void clock_follower::add(const std::vector<gr_complex*>& symbol)
{
    auto past = d_past.begin() + d_n_symbols % d_lag * d_positions.size() * symbol.size();
    const bool has_past = d_n_symbols++ >= d_lag;
    std::complex<double> previous;
    for (std::size_t pilot = 0; pilot < d_positions.size(); ++pilot) {
        gr_complex change;
        for (const gr_complex* values : symbol) {
            const gr_complex value = values[d_positions[pilot]];
            change += value * std::conj(std::exchange(*past++, value));
        }
        if (has_past) {
            d_turns[pilot] += std::complex<double>(change) * std::conj(previous);
        }
        previous = change;
    }
    if (!has_past || d_n_symbols % 16 != 0) {
        return;
    }
    double moment = 0;
    double weight = 0;
    for (std::size_t pilot = 1; pilot < d_positions.size(); ++pilot) {
        const double distance = d_positions[pilot] - d_positions[pilot - 1];
        moment += std::abs(d_turns[pilot]) * distance * std::arg(d_turns[pilot]);
        weight += std::abs(d_turns[pilot]) * distance * distance;
    }
    if (weight > 0) {
        const double most = 300e-6 * d_layout.symbol_len();
        d_drift = std::clamp(-moment / weight * d_layout.fft_len / (two_pi * d_lag), -most, most);
    }
}

} // namespace gr::vblast
