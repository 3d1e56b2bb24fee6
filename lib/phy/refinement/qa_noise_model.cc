// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/refinement/level_changes.h"
#include "phy/refinement/noise_model.h"
#include "phy/refinement/qa_grid.h"

#include <boost/test/unit_test.hpp>

namespace gr::vblast::qa {
namespace {

std::vector<level_changes::run>
runs_of(const std::vector<std::pair<int, double>>& stretches, double weight, int n_whole = 0)
{
    level_changes changes;
    for (const auto& [n_symbols, level] : stretches) {
        for (int symbol = 0; symbol < n_symbols; ++symbol) {
            changes.add(weight * level, weight);
        }
    }
    return changes.runs(n_whole);
}

cell_matrices white_covariance(const symbol_grid& grid, float level)
{
    cell_matrices covariance;
    covariance.reset(grid.n_rx, grid.n_cells);
    for (int rx = 0; rx < grid.n_rx; ++rx) {
        std::fill_n(covariance.at(rx, rx), grid.n_cells, level);
    }
    return covariance;
}

// [rx][cell]: the channel of an interferer.
complex_vector interferer_taps(const symbol_grid& grid)
{
    complex_vector taps;
    for (int rx = 0; rx < grid.n_rx; ++rx) {
        taps.insert(taps.end(), grid.n_cells, phasor(rx * rx));
    }
    return taps;
}

void add_interferer(symbol_grid& grid, int first, float power)
{
    const int n = grid.n_cells;
    const complex_vector taps = interferer_taps(grid);
    for (int symbol = first; symbol < grid.n_symbols(); ++symbol) {
        const complex_vector sent = gaussian(n, 1000 + symbol, std::sqrt(power));
        for (int rx = 0; rx < grid.n_rx; ++rx) {
            simd::multiply_add(&taps[rx * n], sent.data(), grid.residual.at(symbol, rx), n);
        }
    }
}

// The harmonic mean of the eigenvalues, for an interferer on four antennas.
float floor_under(float power, float noise_var)
{
    return 4 / (3 / noise_var + 1 / (noise_var + 4 * power));
}

} // namespace

BOOST_AUTO_TEST_CASE(the_inverse_root_whitens)
{
    constexpr int size = 5;
    constexpr int n = 11;
    constexpr int count = 9;
    complex_vector values = gaussian(std::size_t{ count } * size * n, 1);
    cell_matrices covariance;
    covariance.reset(size, n);
    for (int i = 0; i < count; ++i) {
        covariance.add_outer(&values[i * size * n], &values[i * size * n], n);
    }
    cell_matrices root;
    root.invert_root_of(covariance);
    covariance.reset(size, n);
    for (int i = 0; i < count; ++i) {
        root.multiply(&values[i * size * n], n);
        covariance.add_outer(&values[i * size * n], &values[i * size * n], n);
    }
    for (int row = 0; row < size; ++row) {
        for (int col = 0; col <= row; ++col) {
            const gr_complex* found = covariance.at(row, col);
            BOOST_TEST(distance({ found, found + n }, complex_vector(n, row == col ? 1 : 0)) <
                       1e-3F);
        }
    }
}

BOOST_AUTO_TEST_CASE(a_burst_is_cut_out_with_its_level)
{
    const auto runs = runs_of({ { 20, 1 }, { 7, 10 }, { 30, 2 } }, 48);
    BOOST_REQUIRE(runs.size() == 3);
    BOOST_TEST((runs[0].first == 0 && runs[1].first == 20 && runs[2].first == 27));
    BOOST_TEST((runs[0].end == 20 && runs[1].end == 27 && runs[2].end == 57));
    BOOST_TEST((runs[0].level == 1 && runs[1].level == 10 && runs[2].level == 2));
    BOOST_TEST(runs_of({ { 2, 10 }, { 30, 1 } }, 48, 4).at(0).end == 4);
    BOOST_TEST(runs_of({ { 300, 1 } }, 48).size() == 4);
}

// Between n cells at the level 1 and n at 4, a cut gains n log(5/2) - n log(4) / 2, and needs 15.
BOOST_AUTO_TEST_CASE(a_step_is_cut_once_it_is_likely_and_large)
{
    const double enough = 15 / std::log(1.25);
    BOOST_TEST(runs_of({ { 1, 1 }, { 1, 4 } }, 0.99 * enough).size() == 1);
    BOOST_TEST(runs_of({ { 1, 1 }, { 1, 4 } }, 1.01 * enough).size() == 2);
    BOOST_TEST(runs_of({ { 1, 1 }, { 1, 1.5 } }, 1e6).size() == 1);
}

BOOST_AUTO_TEST_CASE(steady_noise_is_neither_cut_nor_coloured)
{
    for (unsigned seed = 0; seed < 40; ++seed) {
        known_grid grid(2, 1, 4 + static_cast<int>(seed), 0.1F, seed);
        level_changes changes;
        for (int symbol = 0; symbol < grid.n_symbols(); ++symbol) {
            changes.add(simd::energy(grid.residual.at(symbol), grid.n_cells), grid.n_cells);
        }
        BOOST_TEST(changes.runs(0).size() == 1);
        covariance_estimator estimator(grid, 0, grid.n_symbols());
        BOOST_TEST(!estimator.looks_coloured());
        BOOST_TEST(!estimator.fit(white_covariance(grid, 0.1F)).has_value());
    }
}

// With C = noise_var I + power a a^H, whitening leaves |a|^2 / (noise_var + power |a|^2) of a.
BOOST_AUTO_TEST_CASE(an_interferers_covariance_is_found_and_inverted)
{
    constexpr float noise_var = 0.1F;
    constexpr float power = 3;
    known_grid grid(4, 1, 60, noise_var, 1);
    add_interferer(grid, 0, power);
    covariance_estimator estimator(grid, 0, grid.n_symbols());
    BOOST_TEST(estimator.looks_coloured());
    const auto found = estimator.fit(white_covariance(grid, noise_var + power));
    BOOST_REQUIRE(found.has_value());
    const auto close = boost::test_tools::tolerance(0.1F);
    const coloured_noise colour = found.value_or(coloured_noise{});
    BOOST_TEST(colour.floor == floor_under(power, noise_var), close);
    BOOST_TEST(colour.directivity == (noise_var + power) / floor_under(power, noise_var), close);
    complex_vector taps = interferer_taps(grid);
    colour.whitener->multiply(taps.data(), grid.n_cells);
    BOOST_TEST(simd::energy(taps.data(), 4 * grid.n_cells) / 48 == 4 / (noise_var + 4 * power),
               close);
}

BOOST_AUTO_TEST_CASE(a_spur_is_weighed_down_on_its_own_cell)
{
    constexpr int spur = 17;
    known_grid grid(2, 1, 200, 0.1F, 1);
    for (int row = 0; row < 2 * grid.n_symbols(); ++row) {
        grid.residual.at(0, row)[spur] *= 10;
    }
    covariance_estimator estimator(grid, 0, grid.n_symbols());
    BOOST_TEST(estimator.looks_coloured());
    const coloured_noise colour =
        estimator.fit(white_covariance(grid, 0.3F)).value_or(coloured_noise{});
    for (int cell = 0; cell < grid.n_cells; ++cell) {
        BOOST_TEST(colour.excess.at(cell) == (cell == spur ? 100 / 2.0F : 1),
                   boost::test_tools::tolerance(0.15F));
    }
}

BOOST_AUTO_TEST_CASE(the_noise_model_whitens_an_interferer_that_starts_in_mid_frame)
{
    constexpr float noise_var = 0.01F;
    constexpr float power = 0.3F;
    constexpr int onset = 33;
    known_grid grid(4, 2, 90, noise_var, 1);
    add_interferer(grid, onset, power);
    const int n = 4 * grid.n_cells;
    const complex_vector taps = gaussian(2 * std::size_t(n), 5);
    channel_smoother channel;
    channel.start(grid, taps, 16, channel_smoother::detail::any);
    noise_model model(4);
    model.start(grid, 2 * noise_var);
    model.fit_levels(grid, channel);
    model.fit_shapes(grid, channel);

    const auto close = boost::test_tools::tolerance(0.1F);
    BOOST_TEST(grid.noise[onset - 1] == noise_var, close);
    BOOST_TEST(grid.noise[onset] == noise_var + power, close);
    BOOST_TEST(model.interference() == power, close);
    BOOST_TEST(model.floor_at(grid, onset) == floor_under(power, noise_var), close);
    BOOST_TEST(model.kappa() == 0);
    BOOST_TEST((model.is_coloured() && !model.is_directional()));
    // What the detector is told of the noise is what it gets, and white where it was coloured.
    for (const auto& [first, end] : { std::pair(0, onset), { onset, grid.n_symbols() } }) {
        channel_state state;
        float energy = 0;
        for (int symbol = first; symbol < end; ++symbol) {
            state.taps = taps;
            model.describe(grid, symbol, state, grid.residual.at(symbol));
            energy += simd::energy(grid.residual.at(symbol), n);
        }
        BOOST_TEST(state.noise_var == (first == 0 ? noise_var : 1), close);
        BOOST_TEST(energy / static_cast<float>(n * (end - first)) == state.noise_var, close);
    }
}

} // namespace gr::vblast::qa
