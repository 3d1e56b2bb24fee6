// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/tracking/point_statistics.h"

#include "phy/phasors.h"

#include <limits>

namespace gr::vblast {
namespace {

// Close to the cosine of x's place between two levels: 1 on a level, -1 halfway, and 0 on average.
// Levels lie at odd multiples of a half.
float closeness(float x)
{
    constexpr float rounds = 0x1.8p23F; // a sum with it has no fraction
    const float from_level = x - 0.5F;
    const float distance = std::abs(from_level - ((from_level + rounds) - rounds));
    return 1 + distance * distance * (32 * distance - 24);
}

} // namespace

void point_statistics::start(int n_tx, const complex_vector& points, bool needs_fit)
{
    d_needs_fit = needs_fit;
    d_streams.assign(1, {});
    set_points(0, points);
    d_streams.resize(n_tx, stream(d_streams[0]));
}

void point_statistics::set_points(int tx, const complex_vector& points)
{
    d_streams[tx].n_axes = points.size() > 2 ? 2 : static_cast<int>(points.size()) / 2;
    float innermost = std::numeric_limits<float>::max();
    for (std::size_t i = 0; i < points.size() && d_needs_fit; ++i) {
        innermost = std::min(innermost, std::abs(points[i].real()));
    }
    d_streams[tx].per_step = 0.5F / innermost;
}

float point_statistics::add(int tx,
                            const gr_complex* estimates,
                            const gr_complex* decisions,
                            const std::vector<int>& cells)
{
    const int n = static_cast<int>(cells.size());
    float error = 0;
    if (n > 0 && cells.back() == n - 1) {
        error = simd::squared_distance(estimates, decisions, n);
    } else {
        for (const int k : cells) {
            error += std::norm(estimates[k] - decisions[k]);
        }
    }
    stream& own = d_streams[tx];
    own.error += std::min(1e30F, error);
    own.n_points += n;
    if (!d_needs_fit) {
        return error;
    }
    d_in_steps.resize(n);
    std::transform(cells.begin(), cells.end(), d_in_steps.begin(),
                   [&](int k) { return own.per_step * estimates[k]; });
    const auto* parts = reinterpret_cast<const float*>(d_in_steps.data());
    const float for_imaginary = own.n_axes == 2 ? 1 : 0;
    float sum = 0;
#pragma omp simd reduction(+ : sum)
    for (int i = 0; i < 2 * n; i += 2) {
        sum += closeness(parts[i]) + for_imaginary * closeness(parts[i + 1]);
    }
    own.closeness += sum;
    return error;
}

std::vector<float> point_statistics::evm_db() const
{
    std::vector<float> values(d_streams.size());
    std::transform(d_streams.begin(), d_streams.end(), values.begin(), [](const stream& own) {
        return decibels(own.n_points > 0 ? own.error / own.n_points : 1);
    });
    return values;
}

float point_statistics::evidence_of(const stream& own, float bias)
{
    const double n_values = own.n_points * own.n_axes;
    const double mean = std::clamp(own.closeness / std::max(n_values, 1.0) - bias, 0.0, 0.9999);
    return static_cast<float>(n_values * (mean * mean - std::log(1 - mean * mean)) / 2);
}

float point_statistics::evidence() const
{
    float sum = 0;
    for (const stream& own : d_streams) {
        sum += evidence_of(own, 0);
    }
    return sum;
}

// Chance passes less than once in 1,000 frames. A stream of very few points cannot show that
// much, and is asked for less.
bool point_statistics::fits(float bias) const
{
    // Chance gives one stream the evidence e with a probability below exp(-e), and all must pass.
    constexpr double for_each = 2;
    constexpr double for_all = 4;
    const double wanted = for_each + for_all / static_cast<double>(d_streams.size());
    return std::all_of(d_streams.begin(), d_streams.end(), [&](const stream& own) {
        return evidence_of(own, bias) >= std::min(wanted, own.n_points * own.n_axes / 2);
    });
}

} // namespace gr::vblast
