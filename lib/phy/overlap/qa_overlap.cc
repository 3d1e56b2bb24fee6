// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/overlap/frame_canceller.h"
#include "phy/overlap/interference_watch.h"
#include "phy/overlap/level_step.h"
#include "phy/qa_signals.h"
#include "protocols/wifi/layouts.h"

#include <boost/test/unit_test.hpp>

namespace gr::vblast::qa {
namespace {

const known_part& wifi_start()
{
    static const wifi::layouts shapes(20);
    return shapes.known;
}

float power_of(const sample_stretch& samples, int first, int n)
{
    return simd::energy(samples.at(0, first), n) / static_cast<float>(n);
}

} // namespace

BOOST_AUTO_TEST_CASE(the_whitener_of_a_first_order_process_is_its_inverse)
{
    complex_vector x = gaussian(20000, 1);
    const gr_complex pole = 0.9F * phasor(1);
    for (std::size_t n = 1; n < x.size(); ++n) {
        x[n] += pole * x[n - 1];
    }
    whitener filter;
    BOOST_REQUIRE(filter.learn(wifi_start(), stretch_of({ x }), 0, 20000));
    complex_vector taps(64, 1);
    filter.undo(taps, 64, 0);
    for (int k = 0; k < 64; ++k) {
        BOOST_CHECK_SMALL(
            std::abs(taps[k] * (1.0F - pole * phasor(-two_pi * (k - 32) / 64)) - 1.0F), 0.1F);
    }
    BOOST_CHECK(
        !filter.learn(wifi_start(), stretch_of({ gaussian(320, 2), gaussian(320, 3, 9) }), 0, 320));
    BOOST_CHECK(!filter.learn(wifi_start(), stretch_of({ complex_vector(320) }), 0, 320));
}

BOOST_AUTO_TEST_CASE(the_watch_sees_a_sender_20_db_beneath_an_interferer)
{
    antennas rows = through_channel({ gaussian(8000, 4, 10) }, 2, 2000, 0, 0.03F);
    simd::add_scaled(gaussian(4000, 5).data(), 1, &rows[1][5000], 4000);
    const sample_stretch samples = stretch_of(rows);
    for (const int step : { 97, 8000 }) {
        interference_watch watch(wifi_start(), 2);
        watch.restart(0);
        std::vector<std::int64_t> onsets;
        for (int end = step; end <= 8000; end += step) {
            while (const auto onset = watch.advance(samples, end)) {
                onsets.push_back(*onset);
            }
        }
        BOOST_REQUIRE_EQUAL(onsets.size(), 1U);
        BOOST_CHECK_LE(std::abs(onsets[0] - 5000), 64);
    }
}

BOOST_AUTO_TEST_CASE(a_cancelled_frame_leaves_the_noise_despite_a_wrong_cfo_and_a_gain_step)
{
    const antennas sent{ gaussian(8000, 6), gaussian(8000, 7) };
    antennas rows = through_channel(sent, 2, 100, 0.0102, 0.01F);
    for (complex_vector& row : rows) {
        simd::scale(&row[4100], 0.5F, &row[4100], 4002);
        row.resize(8300);
    }
    sample_stretch samples = stretch_of(rows);
    sample_stretch image(2);
    frame_measurements measured;
    measured.start = 100;
    measured.freq_offset = 0.01 * 64 / two_pi;
    frame_canceller(wifi_start()).subtract({ sent }, measured, samples, image);
    BOOST_CHECK_LT(power_of(samples, 100, 8000), 4e-4F);
    BOOST_CHECK_GT(power_of(image, 100, 8000), 1);
}

BOOST_AUTO_TEST_CASE(a_level_step_is_told_from_noise_and_from_a_drift)
{
    int n_false = 0;
    for (unsigned seed = 0; seed < 200; ++seed) {
        std::vector<float> powers(60);
        const complex_vector noise = gaussian(60 * 20, seed);
        for (int i = 0; i < 60; ++i) {
            powers[i] = simd::energy(&noise[20 * i], 20) * (1 + 0.02F * static_cast<float>(i));
        }
        n_false += has_level_step(powers, 3) ? 1 : 0;
        std::for_each(powers.begin() + 30, powers.end(), [](float& power) { power *= 5; });
        BOOST_CHECK(has_level_step(powers, 3));
    }
    BOOST_CHECK_LE(n_false, 1);
}

} // namespace gr::vblast::qa
