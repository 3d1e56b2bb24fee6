// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/qa_gaussian_vector.h"
#include "phy/refinement/channel_smoother.h"
#include "phy/refinement/qa_grid.h"

#include <boost/test/unit_test.hpp>

namespace gr::vblast::qa {
namespace {

struct smoothing_errors {
    double error;    // the mean power by which a tap is missed, over the noise's
    double leverage; // the mean over the symbols
};

// Fits two streams on four antennas. `truth(pair, position, time)` is the channel.
template <class Truth>
smoothing_errors smooth_known_frame(int n_symbols, unsigned seed, const Truth& truth)
{
    constexpr int n_pairs = 8;
    constexpr float noise_var = 0.01F;
    known_grid grid(4, 2, n_symbols, noise_var, seed);
    const cell_table<gr_complex> noise = grid.residual;
    const int n = grid.n_cells;
    cell_table<gr_complex> wanted;
    wanted.reset(n_symbols, n_pairs, n);
    for (int i = 0; i < n_symbols * n_pairs * n; ++i) {
        wanted.at(0)[i] =
            truth(i / n % n_pairs, grid.plan.positions()[i % n], grid.times[i / n / n_pairs]);
    }
    complex_vector taps(n_pairs * std::size_t(n));
    simd::scale(wanted.at(0), 0.8F, taps.data(), n_pairs * n);
    channel_smoother smoother;
    smoother.start(grid, taps, 16, channel_smoother::detail::within_prefix);
    smoothing_errors found{};
    for (int step = 0; step < 12; ++step) {
        found = {};
        for (int symbol = 0; symbol < n_symbols; ++symbol) {
            smoother.taps_at(symbol, taps.data());
            simd::add_scaled(wanted.at(symbol), -1, taps.data(), n_pairs * n);
            found.error += simd::energy(taps.data(), n_pairs * n) /
                           static_cast<float>(n_symbols * n_pairs * n) / noise_var;
            found.leverage += smoother.leverage(symbol) / static_cast<float>(n_symbols);
            for (int rx = 0; rx < grid.n_rx; ++rx) {
                simd::subtract_products(noise.at(symbol, rx), { &taps[2 * rx * n], n },
                                        { grid.radiated.at(symbol), n }, 2,
                                        grid.residual.at(symbol, rx), n);
            }
        }
        smoother.fit(grid, n_symbols);
    }
    return found;
}

} // namespace

BOOST_AUTO_TEST_CASE(the_fading_filter_is_the_lmmse_estimate_and_its_likelihood)
{
    constexpr int n = 12;
    constexpr double power = 2;
    constexpr double jerk_density = 0.4; // as in fading_filter.cc
    const complex_vector values = gaussian(n, 1);
    const auto time_of = [](int i) { return i + 0.1 * i * i; };
    const auto variance_of = [](int i) { return 0.1 * (1 + i % 3); };
    for (const double doppler : { 0.0, 0.02, 0.2 }) {
        // A Taylor series with Clarke's moments, and the triple integral of white noise.
        const auto covariance = [&](double one_time, double other_time) {
            const double s = doppler * std::min(one_time, other_time);
            const double t = doppler * std::max(one_time, other_time);
            return power * (1 - (t - s) * (t - s) / 4 + 3 * s * s * t * t / 32 +
                            jerk_density * s * s * s * (10 * t * t - 5 * s * t + s * s) / 120);
        };
        const gaussian_vector book(values, [&](int i, int j) {
            return covariance(time_of(i), time_of(j)) + (i == j ? variance_of(i) : 0);
        });
        const auto mean_at = [&](double time) {
            return book.estimate([&](int i) { return covariance(time, time_of(i)); });
        };
        fading_filter filter;
        filter.start(1, power, doppler, true);
        double likelihood = 0;
        for (int i = 0; i < n; ++i) {
            filter.advance_to(time_of(i));
            likelihood += filter.observe(&values[i], variance_of(i));
        }
        BOOST_TEST(std::abs(likelihood + book.misfit() + book.log_determinant()) < 1e-3);
        for (int i = n - 1; i >= 0; --i) {
            gr_complex value;
            gr_complex slope;
            filter.step_back();
            filter.read(&value, &slope);
            const double time = time_of(i);
            BOOST_TEST(std::abs(value - gr_complex(mean_at(time))) < 1e-4F);
            BOOST_TEST(std::abs(slope - gr_complex(1e4 * (mean_at(time + 1e-4) - mean_at(time)))) <
                       1e-4F);
        }
    }
}

BOOST_AUTO_TEST_CASE(the_fading_filter_prefers_the_true_doppler_and_smooths)
{
    constexpr int n_series = 16;
    constexpr int n = 60;
    constexpr double doppler = 0.05;
    const auto truth = [](int time, int i) {
        return phasor(i + doppler * std::cos(two_pi * i / n_series) * time);
    };
    fading_filter filter;
    const auto likelihood = [&](double assumed) {
        double sum = 0;
        filter.start(n_series, 1, assumed, true);
        for (int time = 0; time < n; ++time) {
            complex_vector values = gaussian(n_series, time, 0.1F);
            for (int i = 0; i < n_series; ++i) {
                values[i] += truth(time, i);
            }
            filter.advance_to(time);
            sum += filter.observe(values.data(), 0.01);
        }
        return sum;
    };
    const double others = std::max(likelihood(doppler / 5), likelihood(doppler * 5));
    BOOST_TEST(likelihood(doppler) > others);

    float error = 0;
    complex_vector values(n_series);
    complex_vector slopes(n_series);
    for (int time = n - 1; time >= 0; --time) {
        filter.step_back();
        filter.read(values.data(), slopes.data());
        for (int i = 0; i < n_series; ++i) {
            error += std::norm(values[i] - truth(time, i)) / (n * n_series);
        }
    }
    BOOST_TEST(error < 0.01F / 6);
}

// Each pair of antennas has one unknown, and 48 values of it in each symbol.
BOOST_AUTO_TEST_CASE(one_still_path_is_smoothed_to_the_cramer_rao_bound)
{
    constexpr int n_symbols = 22;
    constexpr int n_frames = 30;
    double error = 0;
    for (unsigned seed = 0; seed < n_frames; ++seed) {
        error += smooth_known_frame(
                     n_symbols, seed,
                     [](int pair, int position, double) { return phasor(pair - 0.3 * position); })
                     .error /
                 n_frames;
    }
    BOOST_TEST(error * 48 * n_symbols == 1, boost::test_tools::tolerance(0.25));
}

// Least squares takes a share of the noise for channel, and that is the error of its two streams.
BOOST_AUTO_TEST_CASE(the_smoothers_leverage_tells_its_error)
{
    for (const double doppler : { 0.0, 0.03 }) {
        const smoothing_errors found =
            smooth_known_frame(82, 1, [&](int pair, int position, double time) {
                return phasor(pair + doppler * std::cos(pair) * time) +
                       0.5F * phasor(2 * pair - 0.2 * position + doppler * std::sin(pair) * time);
            });
        BOOST_TEST(2 * found.error == found.leverage, boost::test_tools::tolerance(0.4));
        // Unsmoothed, a still channel would leave 1 / 82.
        BOOST_TEST(found.error * 82 < (doppler == 0 ? 0.5 : 1.5));
    }
}

} // namespace gr::vblast::qa
