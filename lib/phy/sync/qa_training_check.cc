// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/qa_signals.h"
#include "phy/sync/training_check.h"

#include <boost/test/unit_test.hpp>

namespace gr::vblast::qa {
namespace {

// Two transmitters send three orthogonal words on 52 of 64 carriers, with no preamble.
constexpr int n_trained = 52;
constexpr int n_training_values = 3 * n_trained;

known_part three_words()
{
    std::vector<known_symbol> words;
    const complex_vector points = random_phasors(3 * std::size_t{ 64 }, 1);
    for (int word = 0; word < 3; ++word) {
        complex_vector values(2 * std::size_t{ 64 });
        for (const int k : consecutive(6, n_trained)) {
            values[k] = points[word * 64 + k];
            values[64 + k] = values[k] * phasor(two_pi * word / 3);
        }
        words.push_back({ values, 16, 1 });
    }
    return { 64, 16, {}, words, consecutive(6, n_trained), complex_vector(128, 1) };
}

} // namespace

// Of a power of 1, the share r = 1 / (1 + SNR) is noise. Through one path, each transmitter's first
// coefficient holds half of the rest, so for N values the gain is
//   -(N - 2) log r - 2 log(N (1 - r) / 2 + r).
BOOST_AUTO_TEST_CASE(the_training_check_has_the_gain_and_the_residual_of_its_snr)
{
    constexpr int n_rx = 4;
    constexpr int n_frames = 50;
    const known_part known = three_words();
    training_check check(known, n_rx);
    for (const float snr : { 1.0F, 10.0F, 1000.0F }) {
        const float level = std::sqrt(snr / 2 * known.fill());
        const antennas sent{ known.waveform(0, level), known.waveform(1, level) };
        training_check::result mean{ 0, 0, 0, 0 };
        for (int frame = 0; frame < n_frames; ++frame) {
            antennas heard;
            for (int rx = 0; rx < n_rx; ++rx) {
                heard.push_back(gaussian(known.length, frame * n_rx + rx));
                for (int tx = 0; tx < 2; ++tx) {
                    simd::add_scaled(sent[tx].data(), phasor(rx * tx), heard.back().data(),
                                     known.length);
                }
            }
            const auto& found =
                check.test(stretch_of(heard), { 0, 3, 0, complex_vector(n_rx), {} });
            mean.gain += found.gain / n_frames;
            mean.residual += found.residual / n_frames;
            mean.power += found.power / n_frames;
        }
        const float r = 1 / (1 + snr);
        const float gain = -(n_training_values - 2) * std::log(r) -
                           2 * std::log(n_training_values * (1 - r) / 2 + r);
        BOOST_TEST(mean.power == n_rx * (1 + snr), boost::test_tools::tolerance(0.02F));
        // The residual is the larger of two estimates, and so a little high.
        BOOST_TEST(mean.residual == r, boost::test_tools::tolerance(0.06F));
        // Noise moves the mean delay off the path, which then takes a few more coefficients.
        BOOST_TEST((mean.gain < gain + 2 && mean.gain > gain - 25), mean.gain << " for " << gain);
    }
}

BOOST_AUTO_TEST_CASE(noise_reaches_an_evidence_of_e_in_about_exp_minus_e_of_the_tests)
{
    constexpr int n_trials = 10000;
    constexpr int hop = 41;
    const known_part known = three_words();
    for (const int n_rx : { 1, 3 }) {
        antennas noise;
        for (int rx = 0; rx < n_rx; ++rx) {
            noise.push_back(gaussian(n_trials * hop + known.length, rx));
        }
        const sample_stretch samples = stretch_of(noise);
        training_check check(known, n_rx);
        std::vector<float> evidence;
        for (std::int64_t trial = 0; trial < n_trials; ++trial) {
            check.test(samples, { trial * hop, 3, 0, complex_vector(n_rx), {} });
            evidence.push_back(check.evidence(100));
        }
        for (const float e : { 1.0F, 3.0F, 5.0F, 7.0F }) {
            const auto count =
                std::count_if(evidence.begin(), evidence.end(), [&](float own) { return own > e; });
            const float ratio = static_cast<float>(count) / (n_trials * std::exp(-e));
            BOOST_TEST((ratio > 0.1F && ratio < 2),
                       n_rx << " antennas reach " << e << " at " << ratio);
        }
    }
}

} // namespace gr::vblast::qa
