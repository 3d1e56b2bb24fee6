// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/estimation/least_squares.h"
#include "phy/qa_gaussian_vector.h"
#include "phy/qa_signals.h"

#include <boost/test/unit_test.hpp>

namespace gr::vblast::qa {

BOOST_AUTO_TEST_CASE(least_squares_solves_the_normal_equations)
{
    constexpr int n = 7;
    constexpr int n_tx = 3;
    constexpr int n_symbols = 5;
    const complex_vector sent = gaussian(std::size_t{ n_tx } * n_symbols * n, 1);
    const complex_vector received = gaussian(std::size_t{ n_symbols } * n, 2);
    std::vector<float> known(received.size(), 1);
    known[2 * n + 3] = 0;
    const least_squares solver(n_tx, n, sent, known, 1e-4);
    BOOST_TEST(solver.n_spare() == (n_symbols - n_tx) * n - 1);
    BOOST_TEST(solver.n_observations() == n_tx * n);
    complex_vector taps(std::size_t{ n_tx } * n);
    solver.solve(received.data(), taps.data());
    complex_vector residual(received.size());
    solver.find_residual(received.data(), taps.data(), residual.data());

    double explained = 0;
    for (int k = 0; k < n; ++k) {
        const auto match = [&](int tx, const gr_complex* values) {
            gr_complex sum;
            for (int i = k; i < n_symbols * n; i += n) {
                sum += known[i] * std::conj(sent[tx * n_symbols * n + i]) * values[i];
            }
            return sum;
        };
        const auto gram = [&](int a, int b) { return match(a, &sent[b * n_symbols * n]); };
        const gaussian_vector normal(complex_vector{ match(0, received.data()),
                                                     match(1, received.data()),
                                                     match(2, received.data()) },
                                     gram);
        explained += normal.misfit();
        BOOST_TEST(solver.rank(k) == n_tx);
        for (int tx = 0; tx < n_tx; ++tx) {
            const auto pick = [&](int i) { return i == tx ? 1.0 : 0.0; };
            BOOST_TEST(std::abs(taps[tx * n + k] - gr_complex(normal.estimate(pick))) < 1e-4F);
            const gaussian_vector column(std::vector{ pick(0), pick(1), pick(2) }, gram);
            BOOST_TEST(std::abs(solver.precision(tx)[k] * column.misfit() - 1) < 1e-4);
            for (int other = 0; other < n_tx; ++other) { // R^H R = X^H X
                gr_complex sum;
                for (int row = k * n_tx; row < (k + 1) * n_tx; ++row) {
                    sum += std::conj(solver.weights(row)[tx]) * solver.weights(row)[other];
                }
                BOOST_TEST(std::abs(sum - gram(tx, other)) < 1e-4F);
            }
        }
    }
    BOOST_TEST(std::abs(solver.energy(received.data()) - explained -
                        solver.energy(residual.data())) < 1e-3);
}

BOOST_AUTO_TEST_CASE(the_residual_holds_one_noise_variance_for_each_spare_value)
{
    constexpr int n = 2000;
    const least_squares solver(2, n, gaussian(2 * 3 * std::size_t{ n }, 1),
                               std::vector<float>(3 * std::size_t{ n }, 1), 1e-4);
    complex_vector noise = gaussian(3 * std::size_t{ n }, 2, 0.5F);
    complex_vector taps(2 * std::size_t{ n });
    solver.solve(noise.data(), taps.data());
    solver.find_residual(noise.data(), taps.data(), noise.data());
    BOOST_TEST(solver.energy(noise.data()) / static_cast<float>(solver.n_spare()) == 0.25F,
               boost::test_tools::tolerance(0.07F));
    BOOST_TEST(simd::weighted_energy(taps.data(), solver.precision(0), 2 * n) / (2 * n) == 0.25F,
               boost::test_tools::tolerance(0.07F));
}

BOOST_AUTO_TEST_CASE(a_cover_code_separates_over_two_carriers_and_not_on_one)
{
    const complex_vector sent{ 2, 2, 0, 2, 2, -2, 0, 2 }; // [tx][carrier]
    const least_squares solver(2, 4, sent, { 1, 1, 1, 1 }, 1e-4);
    BOOST_REQUIRE(solver.n_observations() == 3);
    BOOST_TEST(solver.n_spare() == 1);
    for (int row = 0; row < 3; ++row) {
        const int k = solver.position(row);
        BOOST_TEST(k == (row < 2 ? row : 3));
        BOOST_TEST(solver.rank(k) == 1);
        BOOST_TEST(solver.precision(0)[k] == 4);
        BOOST_TEST(solver.precision(1)[k] == 0);
        BOOST_TEST(distance({ solver.weights(row), solver.weights(row) + 2 },
                            { sent[k], sent[4 + k] }) < 1e-6F);
    }
    BOOST_TEST(!solver.separates({ 0, 1 }, 0, 1, 1e-4));
    BOOST_TEST(solver.separates({ 0, 1 }, 0, 2, 1e-4));
}

BOOST_AUTO_TEST_CASE(normal_equations_are_read_row_by_row)
{
    const std::complex<double> j(0, 1);
    std::vector<std::complex<double>> b{ 2.0 + 2.0 * j, 6.0 - j }; // for x = 1, 2
    solve_normal_equations({ 2, j, -j, 3 }, b);
    BOOST_TEST(std::abs(b[0] - 1.0) + std::abs(b[1] - 2.0) < 1e-12);
}

} // namespace gr::vblast::qa
