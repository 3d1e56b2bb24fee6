// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/refinement/level_changes.h"

#include <algorithm>
#include <cmath>

namespace gr::vblast {
namespace {

// A longer run is halved in any case, since an interferer's direction may move.
constexpr int longest_run = 128;
// A step of less than 2 dB leaves each side's LLRs within 1 dB of their right scale.
constexpr double least_step = 1.6;
// A log-likelihood. Among 128 places, chance passes in about 128 exp(-15), or 4e-5, of the runs.
constexpr double cut_evidence = 15;

} // namespace

void level_changes::add(double energy, double weight)
{
    d_energy_before.push_back(d_energy_before.back() + energy);
    d_weight_before.push_back(d_weight_before.back() + weight);
}

std::vector<level_changes::run> level_changes::runs(int n_whole) const
{
    const auto weight = [&](int a, int b) { return d_weight_before[b] - d_weight_before[a]; };
    const auto level = [&](int a, int b) {
        return (d_energy_before[b] - d_energy_before[a]) / weight(a, b);
    };
    const auto cost = [&](int a, int b) { return weight(a, b) * std::log(level(a, b)) / 2; };
    const int n_symbols = static_cast<int>(d_energy_before.size()) - 1;
    std::vector<run> found;
    for (std::vector<std::pair<int, int>> left{ { 0, n_symbols } }; !left.empty();) {
        const auto [a, b] = left.back();
        left.pop_back();
        double best = cost(a, b) - cut_evidence;
        int place = b - a > longest_run ? std::max((a + b) / 2, n_whole) : b;
        for (int at = std::max(a + 1, n_whole); at < b; ++at) {
            const double ratio = level(a, at) / level(at, b);
            if (!(std::max(ratio, 1 / ratio) > least_step)) {
                continue;
            }
            if (const double own = cost(a, at) + cost(at, b); own < best) {
                best = own;
                place = at;
            }
        }
        if (place < b) {
            left.emplace_back(place, b);
            left.emplace_back(a, place);
        } else {
            found.push_back({ a, b, static_cast<float>(level(a, b)) });
        }
    }
    return found;
}

} // namespace gr::vblast
