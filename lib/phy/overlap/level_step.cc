// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/overlap/level_step.h"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace gr::vblast {
namespace {

// With a variance from n values, Student's quantile lies above the Gaussian one by a share of about
// 8 / n.
constexpr float student_excess = 8;

} // namespace

bool has_level_step(std::vector<float> powers, float least_ratio, float deviations)
{
    const auto n = static_cast<int>(powers.size());
    const auto [least, most] = std::minmax_element(powers.begin(), powers.end());
    if (n < 4 || !(*most > least_ratio * *least)) {
        return false;
    }
    std::vector<float> sums(n + 1);
    float spread = 0;
    for (int i = 0; i < n; ++i) {
        powers[i] = std::log(std::max(powers[i], 1e-30F));
        sums[i + 1] = sums[i] + powers[i] - powers[0];
        spread += i > 0 ? std::abs(powers[i] - powers[i - 1]) : 0;
    }
    constexpr float deviation_per_difference = 0.886F; // sqrt(pi) / 2
    const float deviation = deviation_per_difference * spread / static_cast<float>(n - 1);
    const float chance = deviations * (1 + student_excess / static_cast<float>(n)) * deviation;
    const float least_step = std::log(least_ratio);
    for (const int window : { 3, 12 }) {
        for (int i = 1; i < n; ++i) {
            const int before = std::min(window, i);
            const int after = std::min(window, n - i);
            const float a = 1 / static_cast<float>(before);
            const float b = 1 / static_cast<float>(after);
            const float step =
                std::abs(b * (sums[i + after] - sums[i]) - a * (sums[i] - sums[i - before]));
            if (step > least_step && step > chance * std::sqrt(a + b)) {
                return true;
            }
        }
    }
    return false;
}

} // namespace gr::vblast
