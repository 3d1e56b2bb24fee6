// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/refinement/doppler_spread.h"

#include "phy/phasors.h"

namespace gr::vblast {

double
doppler_spread(const symbol_grid& grid, const channel_smoother& channel, const gain_tracks& gains)
{
    const int n = grid.n_cells;
    constexpr int longest_lag = 8; // a block of the smoother
    const int lag = std::clamp((grid.n_symbols() - grid.n_training) / 2, 1, longest_lag);
    complex_vector before(static_cast<std::size_t>(grid.n_rx) * grid.n_tx * n);
    complex_vector now(before.size());
    double change = 0;
    double whole = 0;
    for (int symbol = grid.n_training - 1; symbol < grid.n_symbols();
         symbol += lag, std::swap(before, now)) {
        channel.taps_at(symbol, now.data());
        for (int entry = 0; entry < grid.n_rx * grid.n_tx; ++entry) {
            const int tx = entry % grid.n_tx;
            const gr_complex gain = gains.antenna_gain(entry / grid.n_tx, symbol) *
                                    gains.stream_gain(tx, symbol) *
                                    phasor(-gains.stream_frequency(tx) * grid.times[symbol]);
            simd::scale(&now[entry * n], gain, &now[entry * n], n);
        }
        const int size = static_cast<int>(now.size());
        if (symbol >= grid.n_training) {
            const double elapsed = grid.times[symbol] - grid.times[symbol - lag];
            const double energy = simd::energy(now.data(), size);
            simd::add_scaled(now.data(),
                             -simd::dot(before.data(), now.data(), size) /
                                 static_cast<float>(energy),
                             before.data(), size);
            change += simd::energy(before.data(), size) / (elapsed * elapsed);
            whole += energy;
        }
    }
    return whole > 0 && std::isfinite(change) ? std::sqrt(2 * change / whole) : 0;
}

} // namespace gr::vblast
