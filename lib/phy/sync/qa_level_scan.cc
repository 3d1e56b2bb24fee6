// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/qa_signals.h"
#include "phy/sync/level_scan.h"

#include <boost/test/unit_test.hpp>

namespace gr::vblast::qa {
namespace {

// For noise in runs of a length and a power each. Steps count from the first run's start.
std::vector<std::int64_t> level_steps(const std::vector<std::pair<int, float>>& runs,
                                      std::int64_t begin = 4096)
{
    level_scan scan(16, 128, 1);
    scan.restart(begin);
    std::vector<std::int64_t> steps;
    unsigned seed = 0;
    for (const auto& [length, power] : runs) {
        const complex_vector samples = gaussian(length, ++seed, std::sqrt(power));
        for (int first = 0; first < length; first += 16) {
            if (const auto at = scan.step(simd::energy(&samples[first], 16))) {
                steps.push_back(*at - begin);
            }
        }
    }
    return steps;
}

} // namespace

BOOST_AUTO_TEST_CASE(a_burst_makes_a_step_where_it_begins_and_none_where_it_ends)
{
    for (const float power : { 3.0F, 1e6F }) {
        const auto steps = level_steps({ { 1008, 1 }, { 2000, power }, { 2000, 1 } });
        BOOST_REQUIRE(steps.size() == 1);
        BOOST_TEST(std::abs(steps[0] - 1008) <= 32);
    }
}

BOOST_AUTO_TEST_CASE(a_burst_that_ends_over_a_signal_makes_a_second_step)
{
    const auto steps = level_steps({ { 1008, 1 }, { 800, 1000 }, { 800, 10 }, { 800, 1 } });
    BOOST_REQUIRE(steps.size() == 2);
    BOOST_TEST(std::abs(steps[1] - 1808) <= 32);
}

BOOST_AUTO_TEST_CASE(steady_noise_makes_a_step_only_at_the_start_of_the_stream)
{
    BOOST_TEST(level_steps({ { 100000, 1 } }).empty());
    BOOST_TEST(level_steps({ { 1008, 1 } }, 0) == std::vector<std::int64_t>{ 0 });
}

} // namespace gr::vblast::qa
