// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/estimation/channel_estimator.h"
#include "phy/qa_signals.h"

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

} // namespace gr::vblast::qa
