// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/tracking/error_model.h"

#include "phy/tracking/channel_state.h"

#include <algorithm>
#include <numeric>

namespace gr::vblast {
namespace {

// The gain of zero forcing below which a stream is taken as lost in a null: -40 dB.
constexpr float least_stream_gain = 1e-4F;
// The training's estimate of the noise is a prior that is worth this many values.
constexpr float training_count = 4;
// The weights depend on the estimates. Each round may lower the noise by 6 dB at the most.
constexpr int n_rounds = 3;
constexpr double largest_fall = 4;
// Below this share of its diagonal's product, the determinant does not tell the two apart.
constexpr double least_determinant = 1e-3;
// By how many standard deviations kappa must exceed 0. Chance does so once in 30,000 frames.
constexpr double kappa_deviations = 4;

} // namespace

error_model::error_model(int n_rx)
    : d_n_rx(n_rx),
      d_zero_forcing({ 1, n_rx, 1, constellation_points("qpsk"), "zf", false, {}, {}, 1 })
{
}

void error_model::start(const complex_vector& taps, int n_tx, int n_live_antennas, float noise_var)
{
    const int n = static_cast<int>(taps.size()) / (d_n_rx * n_tx);
    if (n != d_n_cells || n_tx != d_n_tx) {
        detector_settings settings = d_zero_forcing.settings();
        d_n_tx = n_tx;
        settings.n_tx = std::min(n_tx, d_n_rx); // with more, as under STBC, it is not used
        settings.n_carriers = d_n_cells = n;
        d_zero_forcing.configure(settings);
        d_zero_forcing.set_noise_var({ 1 });
        d_forced.resize(n_tx * static_cast<std::size_t>(n));
        d_sinr.resize(d_forced.size());
    }
    d_taps = taps.data();
    d_noise_var = noise_var;
    d_kappa = 0;
    d_n_live = n_live_antennas;
    d_evidence.a.clear();
}

void error_model::prepare()
{
    if (!d_evidence.a.empty()) {
        return;
    }
    const int n = d_n_cells;
    if (d_n_tx <= d_n_rx) {
        d_zero_forcing.set_channel(channel_view::planar(d_taps, n),
                                   { view<float>::planar(d_sinr.data(), n, d_n_tx), {} });
    }
    auto& [a, b, sum, count] = d_evidence;
    for (std::vector<float>* column : { &a, &b, &sum, &count }) {
        column->assign(n * (d_n_tx + 2) + 1, 0);
    }
    for (int i = 0; i < d_n_tx * n && d_n_live >= d_n_tx; ++i) {
        a[i] = d_sinr[i] > least_stream_gain ? 1 / d_sinr[i] : 0;
        b[i] = d_sinr[i] > least_stream_gain ? 1 : 0;
    }
    const int span = d_n_tx * n;
    std::fill_n(&a[span], n, static_cast<float>(std::min(d_n_tx, d_n_live)));
    std::fill_n(&a[span + n], n, static_cast<float>(std::max(d_n_live - d_n_tx, 0)));
    const std::vector<float> ones(n, 1);
    for (int entry = 0; entry < d_n_rx * d_n_tx; ++entry) {
        simd::add_power(d_taps + entry * n, ones.data(), &b[span], n);
    }
    a.back() = 1;
    b.back() = static_cast<float>(d_n_tx);
    sum.back() = training_count * d_noise_var;
    count.back() = training_count;
}

void error_model::observe(const gr_complex* errors, const std::vector<int>& cells)
{
    prepare();
    const int n = d_n_cells;
    detector_output output;
    output.estimates = view<gr_complex>::planar(d_forced.data(), n, d_n_tx);
    if (d_n_tx <= d_n_rx) {
        d_zero_forcing.detect(view<const gr_complex>::planar(errors, n, d_n_rx), 1, output);
    } else {
        simd::assign_zeros(d_forced, d_forced.size());
    }
    const bool has_outside = d_n_rx > d_n_tx;
    d_outside.resize(d_n_rx * static_cast<std::size_t>(n));
    for (int rx = 0; rx < d_n_rx && has_outside; ++rx) {
        simd::subtract_products(errors + rx * n, { d_taps + rx * d_n_tx * n, n },
                                { d_forced.data(), n }, d_n_tx, &d_outside[rx * n], n);
    }
    const auto add = [this](int row, float value, float count) {
        d_evidence.sum[row] += count * value;
        d_evidence.count[row] += count;
    };
    for (const int k : cells) {
        float total = 0;
        float outside = 0;
        for (int i = k; i < d_n_rx * n; i += n) {
            total += std::norm(errors[i]);
            outside += has_outside ? std::norm(d_outside[i]) : 0;
        }
        // The streams and the span tell of the same values, so each counts half.
        const int span = d_n_tx * n + k;
        for (int i = k; i < span; i += n) {
            add(i, std::norm(d_forced[i]), 0.5F);
        }
        add(span, std::max(total - outside, 0.0F), 0.5F * d_evidence.a[span]);
        add(span + n, outside, d_evidence.a[span + n]);
    }
}

// Iteratively reweighted least squares: each mean is weighted by its expected size.
void error_model::fit(float memory)
{
    prepare();
    const float* a = d_evidence.a.data();
    const float* b = d_evidence.b.data();
    float* sum = d_evidence.sum.data();
    float* count = d_evidence.count.data();
    const int n_rows = static_cast<int>(d_evidence.a.size());
    for (int round = 0; round < n_rounds; ++round) {
        // All relative to the noise, which keeps them within a float's range.
        const float per_noise = 1 / d_noise_var;
        const float ratio = d_kappa * per_noise;
        float saa = 0;
        float sab = 0;
        float sbb = 0;
        float sav = 0;
        float sbv = 0;
#pragma omp simd reduction(+ : saa, sab, sbb, sav, sbv)
        for (int i = 0; i < n_rows; ++i) {
            const float weight = 1 / (a[i] + b[i] * ratio + 1e-20F);
            const float u = a[i] * weight;
            const float v = b[i] * weight;
            const float seen = sum[i] * per_noise;
            saa += count[i] * u * u;
            sab += count[i] * u * v;
            sbb += count[i] * v * v;
            sav += u * weight * seen;
            sbv += v * weight * seen;
        }
        const double aa = saa;
        const double ab = sab;
        const double bb = sbb;
        const double av = double{ sav } * d_noise_var;
        const double bv = double{ sbv } * d_noise_var;
        const double determinant = aa * bb - ab * ab;
        const double kappa =
            determinant > least_determinant * aa * bb ? (aa * bv - ab * av) / determinant : 0;
        if (!std::isfinite(kappa + av / aa)) {
            break;
        }
        d_kappa = static_cast<float>(std::clamp(kappa, 0.0, std::min(bv / bb, 1.0)));
        d_noise_var = static_cast<float>(
            std::clamp((av - ab * d_kappa) / aa, std::max(d_noise_var / largest_fall, 1e-9), 1e9));
    }
    for (int i = 0; i < n_rows; ++i) {
        sum[i] *= memory;
        count[i] *= memory;
    }
}

float error_model::reported_noise() const
{
    if (d_n_live > 1) {
        return d_noise_var;
    }
    if (significant_kappa() == 0) {
        return total();
    }
    const auto& [a, b, sum, count] = d_evidence;
    double aa = 0; // Fisher's information
    double ab = 0;
    double bb = 0;
    for (std::size_t i = 0; i < a.size(); ++i) {
        const double expected = double{ a[i] } * d_noise_var + double{ b[i] } * d_kappa + 1e-30;
        const double weight = count[i] / (expected * expected);
        aa += weight * a[i] * a[i];
        ab += weight * a[i] * b[i];
        bb += weight * b[i] * b[i];
    }
    const auto deviation = static_cast<float>(1 / std::sqrt(std::max(aa - ab * ab / bb, 1e-30)));
    return std::clamp(deviation, d_noise_var, total());
}

// Each cell moves the estimate by its own misfit. The spread of those moves is the estimate's, and
// is wide if it rests on a few cells, as under a spur.
float error_model::significant_kappa() const
{
    const auto& [a, b, sum, count] = d_evidence;
    if (a.empty() || !channel_state::distorts(d_noise_var, d_kappa, d_n_rx)) {
        return 0;
    }
    const auto expected = [this](std::size_t i) {
        return double{ d_evidence.a[i] } * d_noise_var + double{ d_evidence.b[i] } * d_kappa +
               1e-30;
    };
    double aa = 0;
    double ab = 0;
    for (std::size_t i = 0; i < a.size(); ++i) {
        aa += count[i] * a[i] * a[i] / std::pow(expected(i), 2);
        ab += count[i] * a[i] * b[i] / std::pow(expected(i), 2);
    }
    double information = 0;
    std::vector<double> moves(d_n_cells);
    for (std::size_t i = 0; i < a.size(); ++i) {
        const double own = (b[i] - ab / aa * a[i]) / expected(i); // what noise cannot stand in for
        information += count[i] * own * own;
        moves[i % d_n_cells] += own * (sum[i] / expected(i) - count[i]);
    }
    const double spread = std::inner_product(moves.begin(), moves.end(), moves.begin(), 0.0);
    return d_kappa * information > kappa_deviations * std::sqrt(std::max(spread, information))
               ? d_kappa
               : 0;
}

} // namespace gr::vblast
