// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/estimation/prolate_filter.h"
#include "phy/qa_gaussian_vector.h"
#include "phy/qa_signals.h"

#include <boost/test/unit_test.hpp>

#include <optional>

namespace gr::vblast::qa {
namespace {

// One symbol of pilots from two transmitters, through paths that lie evenly over a delay_model.
struct pilot_symbol {
    static constexpr int n_tx = 2;

    // `cover` gives what a transmitter sends on each carrier of the band, but for a random phase.
    template <class Cover>
    pilot_symbol(int fft_len, const delay_model& model, const Cover& cover)
        : n(fft_len),
          band(consecutive(n / 8, 3 * n / 4)),
          model(model),
          sent(n_tx * std::size_t(n)),
          truth(sent.size()),
          filtered(sent.size())
    {
        constexpr int n_paths = 40;
        const complex_vector paths =
            gaussian(std::size_t{ n_tx } * n_paths, 1, 1 / std::sqrt(40.0F));
        const complex_vector phases = random_phasors(n, 2);
        complex_vector all = gaussian(n, 3, static_cast<float>(std::sqrt(model.noise)));
        std::vector<float> known(n);
        for (const int k : band) {
            for (int tx = 0; tx < n_tx; ++tx) {
                for (int path = 0; path < n_paths; ++path) {
                    const double delay =
                        model.delay + model.spread * ((path + 0.5) / n_paths - 0.5);
                    truth[tx * n + k] +=
                        paths[tx * n_paths + path] * phasor(-two_pi * delay * k / n);
                }
                sent[tx * n + k] = gr_complex(cover(tx, k)) * phases[k];
                all[k] += sent[tx * n + k] * truth[tx * n + k];
            }
            if (sent[k] != 0.0F || sent[n + k] != 0.0F) {
                known[k] = 1;
                places.push_back(k);
                received.push_back(all[k]);
            }
        }
        const least_squares solver(n_tx, n, sent, known, 1e-4);
        solver.solve(all.data(), filtered.data());
        filter.emplace(solver, band);
        filter->load(filtered.data(), { 0 });
    }

    // Of a transmitter's channel on carrier k with what was received on the i-th pilot.
    std::complex<double> covariance(int tx, int k, int i) const
    {
        const double cycles = static_cast<double>(k - places[i]) / n;
        const double x = two_pi / 2 * model.spread * cycles;
        return std::polar(1.0, -two_pi * model.delay * cycles) * (x == 0 ? 1 : std::sin(x) / x) *
               std::complex<double>(std::conj(sent[tx * n + places[i]]));
    }

    gaussian_vector by_the_book() const
    {
        return { received, [&](int i, int j) {
                    std::complex<double> sum = i == j ? model.noise : 0;
                    for (int tx = 0; tx < n_tx; ++tx) {
                        sum += std::complex<double>(sent[tx * n + places[i]]) *
                               covariance(tx, places[i], j);
                    }
                    return sum;
                } };
    }

    // The energy by which the filtered taps miss the LMMSE estimate, over that estimate's error.
    double excess_error(const gaussian_vector& book) const
    {
        double excess = 0;
        double error = 0;
        for (int tx = 0; tx < n_tx; ++tx) {
            for (const int k : band) {
                const gr_complex wanted(book.estimate([&](int i) { return covariance(tx, k, i); }));
                excess += std::norm(filtered[tx * n + k] - wanted);
                error += std::norm(truth[tx * n + k] - wanted);
            }
        }
        return excess / error;
    }

    int n;
    std::vector<int> band;
    delay_model model;
    complex_vector sent; // [tx][fft_len]
    complex_vector truth;
    complex_vector filtered;
    std::vector<int> places;
    complex_vector received; // there
    std::optional<prolate_filter> filter;
};

float comb_cover(int tx, int k) { return k % 2 == tx ? 1.4F : 0; }
float sign_cover(int tx, int k) { return k % 2 == 1 ? 0 : tx == 1 && k % 4 == 2 ? -1 : 1; }
gr_complex shift_cover(int tx, int k) { return phasor(two_pi * tx * k / 3); }

} // namespace

BOOST_AUTO_TEST_CASE(the_prolate_filter_is_the_lmmse_estimate_and_its_likelihood)
{
    const auto check = [](const auto& cover) {
        for (const double noise : { 0.1, 1e-3 }) {
            pilot_symbol symbol(64, { 5, 1.7, noise }, cover);
            const prolate_filter::fit fit =
                symbol.filter->apply(symbol.model, symbol.filtered.data());
            const gaussian_vector book = symbol.by_the_book();
            BOOST_TEST(symbol.excess_error(book) < 0.01);
            const auto n = static_cast<double>(symbol.places.size());
            BOOST_TEST(fit.noise_var == noise * book.misfit() / n,
                       boost::test_tools::tolerance(0.01));

            // The search compares the least costs that any SNR gives.
            const double cost = symbol.filter->evaluate(symbol.model).cost;
            double least = INFINITY;
            for (int step = -12; step <= 12; ++step) {
                symbol.model.noise = noise * std::exp(0.1 * step);
                const gaussian_vector tried = symbol.by_the_book();
                least = std::min(least, n * std::log(tried.misfit() / n) + tried.log_determinant());
            }
            BOOST_TEST(std::abs(cost - least) < 0.1, cost << " for " << least);
        }
    };
    check(comb_cover);
    check(sign_cover);
    check(shift_cover);
}

// A quarter is 1 dB.
BOOST_AUTO_TEST_CASE(windows_lose_little_against_one_solve_for_a_wide_band)
{
    const auto check = [](const auto& cover) {
        pilot_symbol symbol(512, { 36, 10, 0.01 }, cover);
        symbol.filter->apply(symbol.model, symbol.filtered.data());
        BOOST_TEST(symbol.excess_error(symbol.by_the_book()) < 0.25);
    };
    check(comb_cover);
    check(sign_cover);
}

BOOST_AUTO_TEST_CASE(the_true_delays_and_noise_are_the_likeliest)
{
    pilot_symbol symbol(256, { 16, 5, 0.01 }, comb_cover);
    const prolate_filter::fit best = symbol.filter->evaluate({ 16, 5, 1 });
    BOOST_TEST(best.noise_var == 0.01, boost::test_tools::tolerance(0.25));
    BOOST_TEST(best.model.noise == 0.01, boost::test_tools::tolerance(0.6));
    for (const delay_model other :
         { delay_model{ 8, 5, 1 }, { 32, 5, 1 }, { 16, 1, 1 }, { 16, 9, 1 } }) {
        BOOST_TEST(symbol.filter->evaluate(other).cost > best.cost + 5);
    }
}

} // namespace gr::vblast::qa
