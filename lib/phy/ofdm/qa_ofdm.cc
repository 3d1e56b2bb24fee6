// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/ofdm/demodulator.h"
#include "phy/ofdm/modulator.h"
#include "phy/qa_signals.h"

#include <boost/test/unit_test.hpp>

namespace gr::vblast::qa {

BOOST_AUTO_TEST_CASE(a_pilot_takes_a_data_carrier_only_where_it_has_a_value)
{
    const carrier_plan plan(8, 1, { 1, 2, -1 }, { 2, 3 }, { 5, 1, 0, 1 });
    BOOST_TEST(plan.positions() == std::vector<int>({ 5, 6, 3, 7 }));
    BOOST_TEST(plan.data_cells(0) == std::vector<int>({ 0, 2 }));
    BOOST_TEST(plan.data_cells(3) == std::vector<int>({ 0, 1, 2 }));
    BOOST_TEST(plan.count_data_cells(1, 3) == 8);
    BOOST_TEST(plan.symbols_for(1, 8) == 3);
    BOOST_TEST(plan.symbols_for(1, 9) == 4);
    BOOST_CHECK_THROW(carrier_plan(8, 1, { 1, 2 }, { 2 }, { 1 }), std::invalid_argument);
}

BOOST_AUTO_TEST_CASE(the_demodulator_undoes_the_modulator_for_any_prefix)
{
    constexpr int n = 32;
    constexpr int start = 5;
    const complex_vector values = gaussian(n, 1);
    for (const int prefix_len : { 0, 4, 8, 20 }) {
        sample_stretch samples(1);
        samples.extend(start + prefix_len + n);
        modulator(n, complex_vector(n, 1), 1 / std::sqrt(32.0F))
            .symbol(0, values.data(), prefix_len, samples.at(0, start));
        const frame_sync sync{ start, 6, 0.3, { { 2, 1 } }, { { -1.1, 0, { 3 }, 1000 } } };
        for (int i = 0; i < samples.end(); ++i) {
            gr_complex& x = *samples.at(0, i);
            x = x * phasor(0.3 * (i - start)) + sync.dc[0] + 3.0F * phasor(-1.1 * i);
        }
        demodulator undo(n, 8, 1);
        undo.start(sync);
        complex_vector found(n);
        undo.transform(samples, { prefix_len, prefix_len }, { found.data() });
        BOOST_TEST(distance(found, values) < 1e-4F);
    }
}

BOOST_AUTO_TEST_CASE(a_tone_is_fitted_through_noise_and_dc)
{
    constexpr int n = 5000;
    sample_stretch samples(1);
    samples.extend(n);
    const complex_vector noise = gaussian(n, 1);
    for (int i = 0; i < n; ++i) {
        *samples.at(0, i) = noise[i] + 10.0F + gr_complex(0, 2) * phasor(0.7 * i);
    }
    tone found{ 0.705, 0, {}, 0 };
    found.fit(samples, 0, n);
    BOOST_TEST(std::abs(found.frequency - 0.7) < 2e-5); // five times the Cramer-Rao bound
    BOOST_TEST(std::abs(found.amplitudes[0] - gr_complex(0, 2)) < 0.12F);
}

} // namespace gr::vblast::qa
