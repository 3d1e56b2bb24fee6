// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/qa_gaussian_vector.h"
#include "phy/qa_signals.h"
#include "phy/tracking/error_model.h"
#include "phy/tracking/gain_tracker.h"
#include "phy/tracking/phase_tracker.h"
#include "phy/tracking/point_statistics.h"

#include <boost/test/unit_test.hpp>

#include <array>
#include <numeric>

namespace gr::vblast::qa {
namespace {

// A phase_tracker on one antenna, with known points of size 1 on 48 of 64 carriers.
struct tracked_band {
    static constexpr int fft_len = 64;
    static constexpr int symbol_len = 80;
    static constexpr int n = 48;

    explicit tracked_band(int first_carrier)
        : carriers(fft_len, 1, consecutive(first_carrier, n - 1), { first_carrier + n - 1 }, { 1 })
    {
        const complex_vector ones(fft_len, 1);
        tracker.start({ fft_len, { { ones, 0, 1 } }, 0, carriers.sorted_positions(), ones }, 0,
                      0.01, symbol_len);
        tracker.use_carriers(carriers);
    }

    gr_complex rotation(int cell, double phase, double delay) const
    {
        return phasor(phase - two_pi * delay * (carriers.positions()[cell] - 32) / fft_len);
    }

    // Takes the next symbol, with `errors` added to its points.
    void hear(double phase, double delay, complex_vector errors, double error_power)
    {
        for (int cell = 0; cell < n; ++cell) {
            errors[cell] += points[cell] * rotation(cell, phase, delay);
        }
        tracker.advance_to(now += symbol_len);
        tracker.correct(cells, errors, tracker.phasors_at(cells), points, error_power);
    }

    carrier_plan carriers;
    phase_tracker tracker;
    std::vector<int> cells = consecutive(0, n);
    complex_vector points = random_phasors(n, 1);
    std::int64_t now = 0;
};

} // namespace

BOOST_AUTO_TEST_CASE(the_ramp_filter_is_the_lmmse_estimate)
{
    constexpr int n = 30;
    constexpr double rate = 0.1;
    constexpr double value_wander = 0.05;
    constexpr double rate_wander = 0.02;
    ramp_filter filter(rate, value_wander, rate_wander);
    const auto error_var = [](int i) { return 0.01 * (1 + i % 4); };
    std::vector<double> readings;
    for (const gr_complex value : gaussian(n, 1)) {
        filter.advance(1);
        filter.correct(value.real() - filter.value(), error_var(static_cast<int>(readings.size())));
        readings.push_back(value.real());
    }
    // Of the values after s and t steps. A change of the rate in step i acts for t - i steps.
    const auto covariance = [&](int s, int t) {
        double sum = rate * rate * s * t;
        for (int i = 1; i <= std::min(s, t); ++i) {
            sum += value_wander * value_wander + rate_wander * rate_wander * (s - i) * (t - i);
        }
        return sum;
    };
    const gaussian_vector all(readings, [&](int i, int j) {
        return covariance(i + 1, j + 1) + (i == j ? error_var(i) : 0);
    });
    const auto value_at = [&](int t) {
        return all.estimate([&](int i) { return covariance(t, i + 1); }).real();
    };
    BOOST_TEST(std::abs(filter.value() - value_at(n)) < 1e-9);
    BOOST_TEST(std::abs(filter.rate() - (value_at(n + 1) - value_at(n))) < 1e-9);
    filter.advance(2.5);
    BOOST_TEST(std::abs(filter.value() - (value_at(n + 2) + value_at(n + 3)) / 2) < 1e-9);
}

BOOST_AUTO_TEST_CASE(the_phase_tracker_finds_the_cfo_and_the_sfo_and_undoes_them)
{
    constexpr double cfo = 4e-4;
    constexpr double sfo = 40e-6;
    for (const int first_carrier : { -24, -17 }) {
        tracked_band band(first_carrier);
        double time = 0;
        for (int symbol = 0; symbol < 200; ++symbol) {
            time += band.symbol_len;
            band.hear(cfo * time, -sfo * time, complex_vector(band.n), 1e-3);
        }
        BOOST_TEST(band.tracker.frequency() == cfo, boost::test_tools::tolerance(1e-3));
        BOOST_TEST(band.tracker.clock_ppm() == 1e6 * sfo, boost::test_tools::tolerance(0.01));
        const gr_complex* phasors = band.tracker.phasors();
        for (const int cell : band.cells) {
            BOOST_TEST(std::abs(phasors[cell] * band.rotation(cell, cfo * time, -sfo * time) -
                                1.0F) < 2e-3F);
        }
    }
}

// A walk of variance q a step, read with variance r, leaves (sqrt(q^2 + 4 q r) - q) / 2.
BOOST_AUTO_TEST_CASE(the_phase_tracker_reaches_the_kalman_bound)
{
    constexpr int n_symbols = 4000;
    constexpr float noise_var = 0.1F;
    tracked_band band(-24);
    double phase = 0;
    double error = 0;
    unsigned seed = 10;
    for (const gr_complex step : gaussian(n_symbols, 2, std::sqrt(2.0F))) {
        phase += phase_tracker::phase_wander * step.real();
        band.hear(phase, 0, gaussian(band.n, ++seed, std::sqrt(noise_var)), noise_var);
        error += std::pow(band.tracker.phase() - phase, 2) / n_symbols;
    }
    const double q = std::pow(phase_tracker::phase_wander, 2);
    const double r = noise_var / (2 * band.n);
    BOOST_TEST(error == (std::sqrt(q * q + 4 * q * r) - q) / 2, boost::test_tools::tolerance(0.1));
}

BOOST_AUTO_TEST_CASE(the_phase_tracker_coasts_through_a_burst)
{
    tracked_band band(-24);
    for (int symbol = 1; symbol <= 50; ++symbol) {
        band.hear(0.02 * symbol, 0, gaussian(band.n, symbol, symbol < 50 ? 0 : 10), 1e-3);
    }
    BOOST_TEST(std::abs(band.tracker.phase() - 1) < 0.005);
}

// A second-order loop follows a steady rotation with no error.
BOOST_AUTO_TEST_CASE(the_gain_tracker_follows_each_streams_offset)
{
    constexpr std::array<float, 2> sizes{ 1.2F, 0.9F };
    constexpr std::array<double, 2> offsets{ 0.02, -0.01 };
    for (const int interval : { 1, 3 }) {
        gain_tracker tracker;
        tracker.start(2);
        double shared = 0;
        const auto ratio = [&](int tx, int symbol) {
            return sizes.at(tx) * phasor(offsets.at(tx) * symbol - shared) / tracker.gains()[tx];
        };
        for (int symbol = 1; symbol <= 600; ++symbol) {
            tracker.predict();
            if (symbol % interval == 0) {
                shared += tracker.correct({ { { 3.0F * (ratio(0, symbol) - 1.0F), 3 },
                                              { 6.0F * (ratio(1, symbol) - 1.0F), 6 } } },
                                          interval);
            }
        }
        BOOST_TEST(std::abs(ratio(0, 600) - 1.0F) < 1e-4F);
        BOOST_TEST(std::abs(ratio(1, 600) - 1.0F) < 1e-4F);
    }
}

BOOST_AUTO_TEST_CASE(the_gain_tracker_leaves_the_shared_phase_and_wild_readings)
{
    gain_tracker tracker;
    tracker.start(2);
    BOOST_TEST(tracker.correct({ { { { 0, 0.1F }, 1 }, { { 0, 0.3F }, 3 } } }, 1) == 0.1F,
               boost::test_tools::tolerance(1e-5F));
    tracker.correct({ { { 0.9F, 1 }, { -0.9F, 1 } } }, 1);
    BOOST_TEST(tracker.correct({}, 1) == 0);
    tracker.predict();
    BOOST_TEST(distance(tracker.gains(), { 1, 1 }) < 1e-6F);
}

BOOST_AUTO_TEST_CASE(distortion_is_told_from_noise)
{
    constexpr int n = 400;
    const complex_vector taps = gaussian(3 * 2 * std::size_t{ n }, 1);
    const complex_vector distortion = gaussian(2 * std::size_t{ n }, 2, 0.1F);
    complex_vector errors = gaussian(3 * std::size_t{ n }, 3, 0.03F);
    for (int entry = 0; entry < 6; ++entry) {
        simd::multiply_add(&taps[entry * n], &distortion[entry % 2 * n], &errors[entry / 2 * n], n);
    }
    std::vector<int> cells(n);
    std::iota(cells.begin(), cells.end(), 0);
    error_model model(3);
    model.start(taps, 2, 3, 0.01F);
    model.observe(errors.data(), cells);
    model.fit(1);
    BOOST_TEST(model.kappa() == 0.01F, boost::test_tools::tolerance(0.2F));
    BOOST_TEST(model.noise_var() == 0.0009F, boost::test_tools::tolerance(0.2F));
}

BOOST_AUTO_TEST_CASE(noise_hardly_ever_fits_a_constellation_and_points_do)
{
    std::vector<int> cells(96);
    std::iota(cells.begin(), cells.end(), 0);
    for (const char* name : { "bpsk", "qpsk", "qam16", "qam256" }) {
        const complex_vector points = constellation_points(name);
        point_statistics statistics;
        const auto fits = [&](const complex_vector& estimates) {
            statistics.start(1, points, true);
            statistics.add(0, estimates.data(), estimates.data(), cells);
            return statistics.fits();
        };
        int n_passed = 0;
        for (unsigned seed = 0; seed < 2000; ++seed) {
            n_passed += fits(gaussian(cells.size(), seed)) ? 1 : 0;
        }
        BOOST_TEST(n_passed <= 3);
        complex_vector near =
            gaussian(cells.size(), 1, 0.6F / std::sqrt(static_cast<float>(points.size())));
        for (std::size_t i = 0; i < near.size(); ++i) {
            near[i] += points[i % points.size()];
        }
        BOOST_TEST(fits(near));
    }
}

} // namespace gr::vblast::qa
