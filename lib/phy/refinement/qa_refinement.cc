// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/estimation/track_smoother.h"
#include "phy/qa_signals.h"
#include "phy/refinement/cell_matrices.h"
#include "phy/refinement/fading_filter.h"

#include <boost/test/unit_test.hpp>

#include <numeric>

namespace gr::vblast::qa {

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

} // namespace gr::vblast::qa
