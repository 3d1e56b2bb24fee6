// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/estimation/common_phase.h"
#include "phy/estimation/tap_interpolator.h"
#include "phy/estimation/track_smoother.h"
#include "phy/qa_signals.h"

#include <boost/test/unit_test.hpp>

#include <numeric>

namespace gr::vblast::qa {

BOOST_AUTO_TEST_CASE(a_track_bends_only_as_far_as_it_must)
{
    constexpr int n = 200;
    std::vector<double> times(n);
    std::iota(times.begin(), times.end(), 0);
    const complex_vector noise = gaussian(n, 2, 0.01F * std::sqrt(2.0F));
    const auto error_of = [&](const auto& truth) {
        std::vector<double> values(n);
        for (int i = 0; i < n; ++i) {
            values[i] = truth(i) + noise[i].real();
        }
        smooth_track(times, std::vector<double>(n, 1e4), values);
        double sum = 0;
        for (int i = 0; i < n; ++i) {
            sum += std::pow(values[i] - truth(i), 2);
        }
        return std::sqrt(sum / n);
    };
    BOOST_TEST(error_of([](int i) { return 0.1 + 0.002 * i; }) < 0.002);
    BOOST_TEST(error_of([](int i) { return 0.1 * std::sin(0.05 * i); }) < 0.006);
    std::vector<double> untouched(n, 1);
    BOOST_TEST(smooth_track(times, std::vector<double>(n, INFINITY), untouched) == 0);
    BOOST_TEST(error_of([](int i) { return i < 70 ? 0 : 0.3; }) < 0.015);
}

BOOST_AUTO_TEST_CASE(a_straight_track_gets_the_weighted_least_squares_line)
{
    const std::vector<double> times{ 0, 1, 2, 4, 5, 9 };
    const std::vector<double> precisions{ 100, 200, 0, 100, 400, 100 };
    // Weighted, these errors sum to 0, and so do their products with the times.
    const std::vector<double> errors{ 0, 0.01, 7, 0, -0.01, 0.02 };
    for (const double slope : { 0.1, 0.001 }) {
        std::vector<double> values;
        for (std::size_t i = 0; i < times.size(); ++i) {
            values.push_back(2 + slope * times[i] + errors[i]);
        }
        // The lesser slope is lost in the noise, which leaves the value at the mean time.
        const double kept = slope > 0.01 ? slope : 0;
        const double centre = 3500.0 / 900;
        BOOST_TEST(std::abs(smooth_track(times, precisions, values) - kept) < 1e-9);
        for (std::size_t i = 0; i < times.size(); ++i) {
            BOOST_TEST(std::abs(values[i] - 2 - slope * centre - kept * (times[i] - centre)) <
                       1e-9);
        }
    }
}

// Three standard deviations either way are passed in 0.27% of the trials: 54 of these.
BOOST_AUTO_TEST_CASE(noise_passes_for_a_slope_at_three_deviations)
{
    const std::vector<double> times{ 0, 1, 2, 3, 4, 5, 6, 7 };
    const complex_vector noise = gaussian(20000 * times.size(), 3);
    int n_slopes = 0;
    for (auto next = noise.begin(); next != noise.end();) {
        std::vector<double> values(times.size());
        std::generate(values.begin(), values.end(), [&] { return next++->real(); });
        n_slopes += smooth_track(times, std::vector<double>(times.size(), 2), values) != 0 ? 1 : 0;
    }
    BOOST_TEST(std::abs(n_slopes - 54) < 22);
}

// For a walk of variance q a step, read with variance r, the best smoother leaves
// q r / sqrt(q^2 + 4 q r). This one has to find q, on a coarse grid.
BOOST_AUTO_TEST_CASE(a_random_walk_is_smoothed_nearly_to_the_wiener_bound)
{
    constexpr int n = 20000;
    constexpr double r = 1e-2;
    std::vector<double> times(n);
    std::iota(times.begin(), times.end(), 0);
    for (const double q : { 1e-4, 3e-4, 1e-3, 1e-2 }) {
        std::vector<double> walk;
        std::vector<double> values;
        for (const gr_complex random : gaussian(n, 4, std::sqrt(2.0F))) {
            walk.push_back((walk.empty() ? 0 : walk.back()) + std::sqrt(q) * random.real());
            values.push_back(walk.back() + std::sqrt(r) * random.imag());
        }
        smooth_track(times, std::vector<double>(n, 1 / r), values);
        double error = 0;
        for (int i = 0; i < n; ++i) {
            error += std::pow(values[i] - walk[i], 2) / n;
        }
        BOOST_TEST(error == q * r / std::sqrt(q * q + 4 * q * r),
                   boost::test_tools::tolerance(0.2));
    }
}

BOOST_AUTO_TEST_CASE(the_common_phase_is_unwrapped_and_bridges_symbols_without_pilots)
{
    constexpr int n = 40;
    constexpr double origin = -1.5;
    for (const double slope : { 0.4, -0.7 }) {
        common_phase phase;
        phase.start(origin, 0);
        for (int symbol = 0; symbol < n; ++symbol) {
            const float energy = symbol % 3 == 1 ? 0 : 4;
            phase.add(energy * phasor(slope * (symbol - origin)), energy);
        }
        std::vector<float> phases;
        phase.smooth(phases);
        BOOST_REQUIRE(phases.size() == n);
        for (int symbol = 0; symbol < n; ++symbol) {
            BOOST_TEST(std::abs(phases[symbol] - slope * (symbol - origin)) < 1e-4);
        }
    }
}

// A line takes two degrees of freedom, each with the variance noise_var / (2 |e|^2).
BOOST_AUTO_TEST_CASE(the_common_phase_has_the_error_of_a_fitted_line)
{
    constexpr int n = 60;
    constexpr int n_frames = 1000;
    constexpr float noise_var = 0.2F;
    constexpr float energy = 8;
    common_phase phase;
    std::vector<float> phases;
    double error = 0;
    for (int frame = 0; frame < n_frames; ++frame) {
        const complex_vector noise = gaussian(n, frame, std::sqrt(noise_var * energy));
        phase.start(-1, noise_var);
        for (int symbol = 0; symbol < n; ++symbol) {
            phase.add(energy * phasor(0.2 * (symbol + 1)) + noise[symbol], energy);
        }
        phase.smooth(phases);
        for (int symbol = 0; symbol < n; ++symbol) {
            error += std::pow(phases[symbol] - 0.2 * (symbol + 1), 2) / n_frames;
        }
    }
    BOOST_TEST(error == 2.0 * noise_var / (2 * energy), boost::test_tools::tolerance(0.15));
}

// The channel is exp(j phi t) (a + (t - 1/2) b) with b orthogonal to a, so it changes by |b|^2.
BOOST_AUTO_TEST_CASE(taps_are_interpolated_with_their_phase_and_a_wiener_gain)
{
    constexpr int n = 11;
    const complex_vector a = gaussian(2 * std::size_t{ n }, 1);
    complex_vector b = gaussian(a.size(), 2, 0.3F);
    simd::add_scaled(a.data(),
                     -simd::dot(b.data(), a.data(), 2 * n) / simd::energy(a.data(), 2 * n),
                     b.data(), 2 * n);
    const auto channel = [&](double t, double gain) {
        complex_vector taps(a.size());
        for (int i = 0; i < 2 * n; ++i) {
            taps[i] = phasor(2 * t) * (a[i] + static_cast<float>(gain * (t - 0.5)) * b[i]);
        }
        return taps;
    };
    const complex_vector first = channel(0, 1);
    const complex_vector second = channel(1, 1);
    complex_vector found(a.size());
    for (const double noise_share : { 0.0, 0.4, 1.5 }) {
        const double error = noise_share * simd::energy(b.data(), 2 * n) / 2;
        tap_interpolator interpolator(2, n);
        interpolator.add(2, { first.data(), n }, error);
        interpolator.taps_at(7, found.data(), n);
        BOOST_TEST(distance(found, first) == 0);
        interpolator.add(12, { second.data(), n }, error);
        for (const double t : { -0.2, 0.0, 0.3, 1.0, 1.5 }) {
            interpolator.taps_at(2 + 10 * t, found.data(), n);
            BOOST_TEST(distance(found, channel(t, std::max(1 - noise_share, 0.0))) < 1e-4F);
        }
    }
}

BOOST_AUTO_TEST_CASE(taps_are_interpolated_between_their_nearest_estimates)
{
    const complex_vector estimates{ 1, 3, 2 };
    tap_interpolator interpolator(1, 1);
    for (int i = 0; i < 3; ++i) {
        interpolator.add(4 * i, { &estimates[i], 1 }, 0);
    }
    // The last lies beyond one interval, where the line is held.
    for (const auto& [time, wanted] :
         { std::pair(1, 1.5F), { 6, 2.5F }, { 10, 1.5F }, { 40, 1 } }) {
        gr_complex found;
        interpolator.taps_at(time, &found, 1);
        BOOST_TEST(std::abs(found - wanted) < 1e-5F);
    }
}

} // namespace gr::vblast::qa
