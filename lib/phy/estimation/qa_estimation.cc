// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/estimation/channel_estimator.h"
#include "phy/qa_signals.h"
#include "phy/tracking/error_model.h"
#include "phy/tracking/point_statistics.h"

#include <boost/test/unit_test.hpp>

#include <numeric>

namespace gr::vblast::qa {

BOOST_AUTO_TEST_CASE(a_comb_is_interpolated_to_the_edges_of_the_band)
{
    constexpr int n = 128;
    constexpr float noise_rms = 0.03F;
    std::vector<int> positions(72);
    std::iota(positions.begin(), positions.end(), 28);
    known_symbol comb{ complex_vector(2 * std::size_t{ n }), 9, 1 };
    complex_vector truth(comb.values.size());
    complex_vector received = gaussian(n, 1, noise_rms);
    for (const int k : positions) {
        for (int tx = 0; tx < 2; ++tx) {
            truth[tx * n + k] = phasor(-0.06 * k + tx) + 0.5F * phasor(-0.21 * k - tx);
        }
        comb.values[k % 2 * n + k] = phasor(k * k);
        received[k] += phasor(k * k) * truth[k % 2 * n + k];
    }
    const training_field field(n, { comb }, 0, positions, complex_vector(truth.size(), 1));
    channel_estimator estimator(field, 9, 1);
    complex_vector errors = estimator.estimate(received).taps;
    simd::add_scaled(truth.data(), -1, errors.data(), 2 * n);
    BOOST_TEST(simd::energy(errors.data(), 2 * n) / (2 * 72) < noise_rms * noise_rms);
}

BOOST_AUTO_TEST_CASE(analysis_undoes_synthesis_for_any_carriers)
{
    const complex_vector wanted = gaussian(100, 1);
    complex_vector scratch;
    for (const int n : { 1, 2, 3, 8, 13, 52, 57, 64, 96 }) {
        for (const int kind : { 0, 1, 2, 3, 4 }) { // plain, with a gap, uneven, and two combs
            std::vector<int> positions;
            std::vector<float> precision(128);
            for (int i = 0; i < n; ++i) {
                positions.push_back(5 + i + (kind == 1 && 3 * i > n ? 9 : 0));
                const bool is_measured = kind < 3 || i % (2 * kind - 4) == 0;
                precision[positions.back()] = !is_measured ? 0.0F
                                              : kind == 2  ? 0.1F + static_cast<float>(i % 5)
                                                           : 1.0F;
            }
            const delay_basis basis(positions, precision.data());
            complex_vector taps(128);
            complex_vector found(basis.size());
            on_every_target([&] {
                basis.synthesise(wanted.data(), basis.size(), taps.data(), scratch);
                basis.analyse(taps.data(), found.data(), scratch);
                BOOST_TEST(distance(found, { wanted.begin(), wanted.begin() + basis.size() }) <
                               1e-4F,
                           n << " carriers of kind " << kind);
            });
        }
    }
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
