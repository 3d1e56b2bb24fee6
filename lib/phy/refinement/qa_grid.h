// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/qa_signals.h"
#include "phy/refinement/symbol_grid.h"

namespace gr::vblast::qa {

// A symbol_grid on 48 of 64 carriers, whose points are all known. Its residual is white noise.
struct known_grid : symbol_grid {
    known_grid(int rx_count, int tx_count, int count, float noise_var, unsigned seed)
        : plan(64, tx_count, consecutive(-24, 47), { 23 }, complex_vector(tx_count, 1))
    {
        carriers = &plan;
        n_rx = n_live = rx_count;
        n_tx = n_sending = n_training = n_known = tx_count;
        n_cells = plan.n_cells();
        is_live.assign(n_rx, true);
        times.resize(count);
        std::iota(times.begin(), times.end(), (1 - n_training) / 2.0);
        symbols.resize(count);
        std::iota(symbols.begin(), symbols.end(), -n_known);
        noise.assign(count, noise_var);
        whiteners.resize(count);
        const auto fill = [&](cell_table<gr_complex>& table, int n_rows, const auto& make) {
            table.reset(count, n_rows, n_cells);
            const complex_vector values = make(static_cast<std::size_t>(count) * n_rows * n_cells);
            std::copy(values.begin(), values.end(), table.at(0));
        };
        fill(weights, 1, [](std::size_t n) { return complex_vector(n, 1); });
        fill(radiated, n_tx, [&](std::size_t n) { return random_phasors(n, 2 * seed); });
        fill(residual, n_rx,
             [&](std::size_t n) { return gaussian(n, 2 * seed + 1, std::sqrt(noise_var)); });
    }
    known_grid(const known_grid&) = delete;
    known_grid& operator=(const known_grid&) = delete;
    ~known_grid() = default;

    carrier_plan plan;
};

} // namespace gr::vblast::qa
