// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/refinement/noise_model.h"

#include "phy/refinement/level_changes.h"

#include <utility>

namespace gr::vblast {
namespace {

// A symbol's level so far counts as this many values, so that one without weight keeps it.
constexpr double level_memory = 0.1;
// The error model reads about this many cells, which gives the noise to 0.1 dB. It takes those
// whose weight is mostly the noise's, in parts within 6 dB of the best.
constexpr int most_error_cells = 1500;
constexpr float least_error_weight = 0.7F;
constexpr float most_error_level = 4;

} // namespace

void noise_model::start(symbol_grid& grid, float level)
{
    grid.noise.assign(grid.n_symbols(), level);
    grid.whiteners.assign(grid.n_symbols(), nullptr);
    d_parts.assign(1, {});
    d_parts[0].end = grid.n_symbols();
    d_parts[0].level = d_reference = level;
    d_part_of.assign(grid.n_symbols(), 0);
    d_weighted.resize(grid.n_rx * static_cast<std::size_t>(grid.n_cells));
    d_taps.assign(d_weighted.size() * grid.n_tx, 0);
    d_errors.start(d_taps, grid.n_tx, grid.n_live, level);
}

void noise_model::fit_levels(symbol_grid& grid, const channel_smoother& channel)
{
    level_changes changes;
    for (int symbol = 0; symbol < grid.n_symbols(); ++symbol) {
        grid.weighted_residual(symbol, d_weighted.data());
        const double energy = simd::dot(d_weighted.data(), grid.residual.at(symbol),
                                        static_cast<int>(d_weighted.size()))
                                  .real();
        const double weight = simd::sum(grid.weights.at(symbol), grid.n_cells).real();
        const double own = std::min(1e12, energy / (grid.n_live * (1 - channel.leverage(symbol))));
        changes.add(std::max(own, 1e-7 * weight) + level_memory * grid.noise[symbol],
                    weight + level_memory);
    }
    const std::vector<part> earlier = std::exchange(d_parts, {});
    for (const auto [first, end, level] : changes.runs(grid.n_known)) {
        // The shape goes on weighting the cells until it is fitted again.
        d_parts.push_back(
            { first, end, level, false, earlier[d_part_of[(first + end) / 2]].colour });
    }
    for (std::size_t index = 0; index < d_parts.size(); ++index) {
        const part& own = d_parts[index];
        std::fill(&d_part_of[own.first], &d_part_of[own.first] + (own.end - own.first), index);
        std::fill(&grid.noise[own.first], &grid.noise[own.first] + (own.end - own.first),
                  own.level);
    }
}

void noise_model::fit_errors(const symbol_grid& grid)
{
    d_reference = *std::min_element(grid.noise.begin(), grid.noise.end());
    d_errors.start(d_taps, grid.n_tx, grid.n_live, d_reference);
    const int stride = 1 + grid.n_symbols() * grid.n_cells / most_error_cells;
    std::vector<int> cells;
    for (int symbol = grid.n_training; symbol < grid.n_symbols();
         symbol += symbol < grid.n_known ? 1 : stride) {
        cells.clear();
        for (int cell = 0; cell < grid.n_cells; ++cell) {
            if (grid.weights.at(symbol)[cell].real() > least_error_weight) {
                cells.push_back(cell);
            }
        }
        if (grid.noise[symbol] < most_error_level * d_reference) {
            simd::scale(grid.residual.at(symbol), std::sqrt(d_reference / grid.noise[symbol]),
                        d_weighted.data(), static_cast<int>(d_weighted.size()));
            d_errors.observe(d_weighted.data(), cells);
        }
    }
    d_errors.fit(1);
    d_errors.fit(1);
}

void noise_model::colour(const symbol_grid& grid, covariance_estimator& estimator, part& own)
{
    const int n = grid.n_cells;
    cell_matrices plain;
    plain.reset(grid.n_rx, n);
    const float scale = own.level / d_reference;
    for (int tx = 0; tx < grid.n_tx; ++tx) {
        for (int rx = 0; rx < grid.n_rx; ++rx) {
            simd::scale(&d_taps[(rx * grid.n_tx + tx) * n], std::sqrt(scale * d_errors.kappa()),
                        &d_weighted[rx * n], n);
        }
        plain.add_outer(d_weighted.data(), d_weighted.data(), n);
    }
    for (int rx = 0; rx < grid.n_rx; ++rx) {
        std::for_each(plain.at(rx, rx), plain.at(rx, rx) + n,
                      [&](gr_complex& x) { x += scale * d_errors.noise_var(); });
    }
    if (std::optional<coloured_noise> found = estimator.fit(plain)) {
        own.is_coloured = true;
        own.colour = std::move(*found);
    }
}

void noise_model::share_whiteners(symbol_grid& grid) const
{
    for (int symbol = 0; symbol < grid.n_symbols(); ++symbol) {
        grid.whiteners[symbol] =
            part_of(symbol).is_directional() ? part_of(symbol).colour.whitener : nullptr;
    }
}

void noise_model::fit_to_header(symbol_grid& grid, const channel_smoother& channel)
{
    channel.taps_at(0, d_taps.data());
    if (grid.n_known == grid.n_training) {
        return;
    }
    covariance_estimator estimator(grid, grid.n_training, grid.n_known);
    colour(grid, estimator, d_parts[0]);
    share_whiteners(grid);
}

void noise_model::fit_shapes(symbol_grid& grid, const channel_smoother& channel)
{
    channel.taps_at(grid.n_symbols() / 2, d_taps.data());
    fit_errors(grid);
    for (part& own : d_parts) {
        own.is_coloured = false;
        own.colour = {};
        if (covariance_estimator estimator(grid, own.first, own.end); estimator.looks_coloured()) {
            channel.taps_at((own.first + own.end) / 2, d_taps.data());
            colour(grid, estimator, own);
        }
    }
    share_whiteners(grid);
}

void noise_model::describe(const symbol_grid& grid,
                           int symbol,
                           channel_state& state,
                           gr_complex* received) const
{
    const part& own = part_of(symbol);
    if (own.is_coloured) {
        own.colour.whitener->multiply(received, grid.n_cells);
        for (int tx = 0; tx < grid.n_tx; ++tx) {
            own.colour.whitener->multiply(&state.taps[tx * grid.n_cells], grid.n_tx * grid.n_cells);
        }
        state.noise_var = 1;
        state.tx_evm_db.reset();
        return;
    }
    const float scale = own.level / d_reference;
    state.set_errors(scale * d_errors.noise_var(), scale * d_errors.kappa(), grid.n_rx);
}

const float* noise_model::excess(int symbol) const
{
    return part_of(symbol).colour.excess.empty() ? nullptr : part_of(symbol).colour.excess.data();
}

float noise_model::floor_at(const symbol_grid& grid, int symbol) const
{
    return grid.noise[symbol] /
           (part_of(symbol).is_directional() ? part_of(symbol).colour.directivity : 1);
}

bool noise_model::is_coloured() const
{
    return std::any_of(d_parts.begin(), d_parts.end(),
                       [](const part& own) { return own.is_coloured; });
}

bool noise_model::is_directional() const { return d_parts[0].is_directional(); }

float noise_model::interference() const
{
    float strongest = 0;
    for (const part& own : d_parts) {
        strongest = std::max(
            strongest, own.is_coloured ? own.level - std::min(own.colour.floor, d_reference) : 0);
    }
    return strongest;
}

float noise_model::floor() const
{
    double sum = 0;
    for (const part& own : d_parts) {
        sum += (own.end - own.first) * std::log(own.is_coloured ? own.colour.floor : own.level);
    }
    return static_cast<float>(std::exp(sum / static_cast<double>(d_part_of.size())));
}

} // namespace gr::vblast
