// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/refinement/phase_noise.h"
#include "phy/refinement/qa_grid.h"

#include <boost/test/unit_test.hpp>

namespace gr::vblast::qa {
namespace {

constexpr int walk_advance = 5;
constexpr float walk_noise = 1e-3F;

// A grid whose samples were multiplied by exp(factor w[n]), for a real walk w whose mean in each
// symbol is 0 and whose variance about that is `power`.
struct walking_grid : known_grid {
    walking_grid(gr_complex factor, float power, unsigned seed)
        : known_grid(2, 1, 40, walk_noise, seed)
    {
        aligned.reset(n_symbols(), n_rx, n_cells);
        for (int symbol = 0; symbol < n_symbols(); ++symbol) {
            complex_vector walk = gaussian(64, 100 * seed + symbol, std::sqrt(12 * power / 64));
            std::partial_sum(walk.begin(), walk.end(), walk.begin());
            const float mean = simd::mean(walk.data(), 64).real();
            for (gr_complex& value : walk) {
                value = std::exp(factor * (value.real() - mean));
            }
            receive(symbol, walk);
        }
    }

    void receive(int symbol, const complex_vector& gains)
    {
        const auto wave = [&](int cell, int i) {
            return phasor(two_pi * (plan.positions()[cell] - 32) * (i - walk_advance) / 64) / 8.0F;
        };
        complex_vector heard(n_cells);
        for (int i = 0; i < 64; ++i) {
            gr_complex sample;
            for (int cell = 0; cell < n_cells; ++cell) {
                sample += radiated.at(symbol)[cell] * wave(cell, i);
            }
            for (int cell = 0; cell < n_cells; ++cell) {
                heard[cell] += sample * gains[i] * std::conj(wave(cell, i));
            }
        }
        for (int i = 0; i < n_rx * n_cells; ++i) {
            aligned.at(symbol)[i] = residual.at(symbol)[i] + heard[i % n_cells];
            residual.at(symbol)[i] = aligned.at(symbol)[i] - radiated.at(symbol)[i % n_cells];
        }
    }

    float residual_db() const
    {
        const int count = n_symbols() * n_rx * n_cells;
        return decibels(simd::energy(residual.at(0), count) / static_cast<float>(count) /
                        walk_noise);
    }
};

} // namespace

BOOST_AUTO_TEST_CASE(the_ici_of_a_phase_walk_is_cancelled_and_the_noise_is_left)
{
    walking_grid grid({ 0, 1 }, 10 * walk_noise, 1);
    BOOST_TEST(grid.residual_db() > 8);
    phase_noise model;
    model.start(grid, walk_advance);
    model.fit(grid);
    const float first = grid.residual_db();
    // Leaving one out of a fit of 42 unknowns to 208 real values costs 1 dB, and the walk's own
    // error adds 0.7 dB.
    BOOST_TEST(first < 2);
    BOOST_TEST(first > 0); // below that, it would have fitted the noise
    model.fit(grid);
    BOOST_TEST(std::abs(grid.residual_db() - first) < 0.01F);
}

BOOST_AUTO_TEST_CASE(neither_noise_nor_a_gain_that_moves_is_phase_noise)
{
    for (const float power : { 0.0F, 10 * walk_noise }) {
        walking_grid grid(1, power, 2);
        const float before = grid.residual_db();
        phase_noise model;
        model.start(grid, walk_advance);
        model.fit(grid);
        BOOST_TEST(!model.is_found());
        BOOST_TEST(grid.residual_db() == before);
    }
}

} // namespace gr::vblast::qa
