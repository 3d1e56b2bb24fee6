// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/refinement/fading_filter.h"

#include <cmath>

namespace gr::vblast {
namespace {

// total += factor x, for runs too short to be worth a kernel's call.
void add(const gr_complex* x, double factor, gr_complex* total, int n)
{
    const auto* from = reinterpret_cast<const float*>(x);
    auto* to = reinterpret_cast<float*>(total);
    const auto f = static_cast<float>(factor);
    for (int i = 0; i < 2 * n; ++i) {
        to[i] += f * from[i];
    }
}

} // namespace

void fading_filter::start(int n_series, double power, double doppler, bool will_smooth)
{
    d_n = n_series;
    d_power = power;
    d_doppler = doppler;
    d_will_smooth = will_smooth;
    d_has_begun = false;
    d_elapsed = 0;
    d_covariance = {
        { { power, 0, -power / 2 }, { 0, power / 2, 0 }, { -power / 2, 0, power * 3 / 8 } }
    };
    simd::assign_zeros(d_state, 3 * static_cast<std::size_t>(d_n));
    d_adjoint = d_state;
    d_innovations.resize(d_n);
    d_steps.clear();
    d_history.clear();
}

void fading_filter::advance_to(double time)
{
    const double u = d_has_begun ? d_doppler * (time - d_time) : 0;
    d_has_begun = true;
    d_time = time;
    d_elapsed = u;
    if (u == 0) {
        return;
    }
    add(&d_state[d_n], u, d_state.data(), d_n);
    add(&d_state[2 * d_n], u * u / 2, d_state.data(), d_n);
    add(&d_state[2 * d_n], u, &d_state[d_n], d_n);
    matrix& p = d_covariance;
    for (int i = 0; i < 3; ++i) {
        p[0][i] += u * p[1][i] + u * u / 2 * p[2][i];
        p[1][i] += u * p[2][i];
    }
    for (auto& row : p) {
        row[0] += u * row[1] + u * u / 2 * row[2];
        row[1] += u * row[2];
    }
    // The third derivative is white, and renews the second in about a radian.
    constexpr double jerk_density = 0.4;
    const double q = jerk_density * d_power * u;
    const matrix wander = { { { u * u * u * u / 20, u * u * u / 8, u * u / 6 },
                              { u * u * u / 8, u * u / 3, u / 2 },
                              { u * u / 6, u / 2, 1 } } };
    for (int i = 0; i < 9; ++i) {
        p[i / 3][i % 3] += q * wander[i / 3][i % 3];
    }
}

double fading_filter::observe(const gr_complex* values, double variance)
{
    const double total = d_covariance[0][0] + variance;
    std::transform(values, values + d_n, d_state.begin(), d_innovations.begin(), std::minus());
    if (d_will_smooth) {
        d_steps.push_back({ d_covariance, d_elapsed, total });
        d_history.insert(d_history.end(), d_state.begin(), d_state.end());
        d_history.insert(d_history.end(), d_innovations.begin(), d_innovations.end());
    }
    const std::array<double, 3> with_value = d_covariance[0];
    for (int i = 0; i < 3; ++i) {
        add(d_innovations.data(), with_value[i] / total, &d_state[i * d_n], d_n);
        for (int j = 0; j < 3; ++j) {
            d_covariance[i][j] -= with_value[i] * with_value[j] / total;
        }
    }
    return -simd::energy(d_innovations.data(), d_n) / total - d_n * std::log(total);
}

void fading_filter::read(gr_complex* values, gr_complex* slopes) const
{
    for (int i = 0; i < d_n; ++i) {
        values[i] = d_state[i];
        slopes[i] = static_cast<float>(d_doppler) * d_state[d_n + i];
    }
}

// The modified Bryson-Frazier smoother, which inverts no matrix (Bierman, "Factorization Methods
// for Discrete Sequential Estimation").
void fading_filter::step_back()
{
    const auto [p, u, total] = d_steps.back();
    const auto predicted = d_history.end() - 4 * d_n;
    std::copy_n(predicted + 3 * d_n, d_n, d_innovations.begin());
    for (int i = 0; i < 3; ++i) {
        add(&d_adjoint[i * d_n], -p[0][i], d_innovations.data(), d_n);
    }
    add(d_innovations.data(), 1 / total, d_adjoint.data(), d_n);
    std::copy_n(predicted, 3 * d_n, d_state.begin());
    for (int i = 0; i < 6; ++i) {
        add(&d_adjoint[i % 3 * d_n], p[i / 3][i % 3], &d_state[i / 3 * d_n], d_n);
    }
    add(&d_adjoint[d_n], u, &d_adjoint[2 * d_n], d_n);
    add(d_adjoint.data(), u * u / 2, &d_adjoint[2 * d_n], d_n);
    add(d_adjoint.data(), u, &d_adjoint[d_n], d_n);
    d_steps.pop_back();
    d_history.erase(predicted, d_history.end());
}

} // namespace gr::vblast
