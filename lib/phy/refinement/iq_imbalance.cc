// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/refinement/iq_imbalance.h"

namespace gr::vblast {

void cancel_iq_images(symbol_grid& grid, gain_tracks& gains, complex_vector& factors)
{
    constexpr double least_evidence = 12; // a log-likelihood that noise gives once in 160,000 fits
    constexpr float strongest_image = 0.1F; // -10 dB; a fit that finds more has failed
    const int n = grid.n_cells;
    complex_vector image(n);
    complex_vector weighted(n);
    std::vector<std::complex<double>> products(grid.n_rx);
    std::vector<double> energies(grid.n_rx);
    for (int symbol = 0; symbol < grid.n_symbols(); ++symbol) {
        for (int rx = 0; rx < grid.n_rx; ++rx) {
            gains.align(grid, symbol, rx, grid.images.at(symbol, rx), image.data());
            simd::multiply(image.data(), grid.weights.at(symbol), weighted.data(), n);
            products[rx] +=
                simd::dot(grid.residual.at(symbol, rx), weighted.data(), n) / grid.noise[symbol];
            energies[rx] += simd::dot(image.data(), weighted.data(), n).real() / grid.noise[symbol];
        }
    }
    for (int rx = 0; rx < grid.n_rx; ++rx) {
        const auto change = gr_complex(products[rx] / energies[rx]);
        if ((factors[rx] != 0.0F || std::norm(products[rx]) > least_evidence * energies[rx]) &&
            std::norm(factors[rx] + change) < strongest_image) {
            factors[rx] += change;
            for (int symbol = 0; symbol < grid.n_symbols(); ++symbol) {
                simd::add_scaled(grid.images.at(symbol, rx), -change, grid.received.at(symbol, rx),
                                 n);
            }
        }
    }
}

} // namespace gr::vblast
