// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/estimation/error_model.h"

#include <algorithm>

namespace gr::vblast {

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
        settings.n_tx = d_n_tx = n_tx;
        settings.n_carriers = d_n_cells = n;
        d_zero_forcing.configure(settings);
        d_zero_forcing.set_noise_var({ 1 });
        d_forced.resize(n_tx * static_cast<std::size_t>(n));
        d_sinr.resize(d_forced.size());
    }
    d_taps = taps.data();
    d_noise_var = noise_var;
    d_kappa = 0;
    d_zero_forcing.set_channel(channel_view::planar(d_taps, n),
                               { view<float>::planar(d_sinr.data(), n, n_tx), {} });

    d_evidence.assign(n * (n_tx + 2) + 1, {});
    for (int k = 0; k < n; ++k) {
        evidence* row = &d_evidence[k * (n_tx + 2)];
        for (int tx = 0; tx < n_tx; ++tx) {
            if (d_sinr[tx * n + k] > 1e-4F && n_live_antennas >= n_tx) {
                row[tx] = { 1 / d_sinr[tx * n + k], 1 };
            }
        }
        row[n_tx].a = static_cast<float>(std::min(n_tx, n_live_antennas));
        for (int entry = 0; entry < d_n_rx * n_tx; ++entry) {
            row[n_tx].b += std::norm(taps[entry * n + k]);
        }
        row[n_tx + 1].a = static_cast<float>(std::max(n_live_antennas - n_tx, 0));
    }
    constexpr float training_count = 4;
    d_evidence.back() = { 1, static_cast<float>(n_tx), training_count * noise_var, training_count };
}

void error_model::observe(const gr_complex* errors, const std::vector<int>& cells)
{
    const int n = d_n_cells;
    const int n_tx = d_n_tx;
    detector_output output;
    output.estimates = view<gr_complex>::planar(d_forced.data(), n, n_tx);
    d_zero_forcing.detect(view<const gr_complex>::planar(errors, n, d_n_rx), 1, output);

    const auto add = [](evidence& row, float value, float count) {
        row.sum += count * value;
        row.count += count;
    };
    for (const int k : cells) {
        float total = 0;
        float outside = 0;
        for (int rx = 0; rx < d_n_rx; ++rx) {
            gr_complex rest = errors[rx * n + k];
            total += std::norm(rest);
            for (int tx = 0; tx < n_tx; ++tx) {
                rest -= d_taps[(rx * n_tx + tx) * n + k] * d_forced[tx * n + k];
            }
            outside += std::norm(rest);
        }
        // The streams and the span tell of the same values, so each counts half.
        evidence* row = &d_evidence[k * (n_tx + 2)];
        for (int tx = 0; tx < n_tx; ++tx) {
            add(row[tx], std::norm(d_forced[tx * n + k]), 0.5F);
        }
        add(row[n_tx], std::max(total - outside, 0.0F), 0.5F * row[n_tx].a);
        add(row[n_tx + 1], outside, row[n_tx + 1].a);
    }
}

// Maximum likelihood, by least squares that weights each mean by its expected size.
void error_model::fit(float memory)
{
    for (int pass = 0; pass < 3; ++pass) {
        double aa = 0;
        double ab = 0;
        double bb = 0;
        double av = 0;
        double bv = 0;
        for (const evidence& row : d_evidence) {
            if (row.count > 0 && row.a > 0) {
                const double expected = row.a * d_noise_var + row.b * d_kappa;
                const double weight = 1 / (expected * expected);
                aa += weight * row.count * row.a * row.a;
                ab += weight * row.count * row.a * row.b;
                bb += weight * row.count * row.b * row.b;
                av += weight * row.a * row.sum;
                bv += weight * row.b * row.sum;
            }
        }
        const double determinant = aa * bb - ab * ab;
        const double kappa = determinant > 1e-3 * aa * bb ? (aa * bv - ab * av) / determinant : 0;
        if (!std::isfinite(kappa + av / aa)) {
            break;
        }
        d_kappa = static_cast<float>(std::clamp(kappa, 0.0, std::min(bv / bb, 1.0)));
        d_noise_var = static_cast<float>(
            std::clamp((av - ab * d_kappa) / aa, std::max(d_noise_var / 4.0, 1e-9), 1e9));
    }
    for (evidence& row : d_evidence) {
        row.sum *= memory;
        row.count *= memory;
    }
}

} // namespace gr::vblast
