// SPDX-License-Identifier: GPL-3.0-or-later
#include "repetition.h"

#include <numeric>

namespace gr::vblast {
namespace {

// A symbol that uses every q-th carrier alone repeats q times.
int period_of(const known_symbol& symbol, int fft_len)
{
    int q = fft_len;
    for (int i = 0; i < static_cast<int>(symbol.values.size()); ++i) {
        if (symbol.values[i] != 0.0F) {
            q = std::gcd(q, i % fft_len - fft_len / 2);
        }
    }
    int period = fft_len / q;
    while (period < 8) {
        period += fft_len / q;
    }
    return period;
}

} // namespace

repetition::repetition(const frame_layout& layout) : period(layout.fft_len)
{
    std::vector<span> prefixes;
    int offset = 0;
    for (const auto* part : { &layout.preamble, &layout.training }) {
        for (const known_symbol& symbol : *part) {
            const int length = layout.length_of(symbol);
            const int own = period_of(symbol, layout.fft_len);
            if (length - own >= std::max(own, 32) && (spans.empty() || own == period)) {
                period = own;
                spans.push_back({ offset, length - own });
            } else if (length > layout.fft_len) {
                prefixes.push_back({ offset, length - layout.fft_len });
            }
            offset += length;
        }
    }
    is_long = !spans.empty();
    if (!is_long) {
        spans = prefixes;
    }
}

gr_complex mean_of(const gr_complex* x, int n)
{
    const auto* parts = reinterpret_cast<const float*>(x);
    float re = 0;
    float im = 0;
#pragma omp simd reduction(+ : re, im)
    for (int i = 0; i < n; ++i) {
        re += parts[2 * i];
        im += parts[2 * i + 1];
    }
    return gr_complex(re, im) * (1 / static_cast<float>(n));
}

pair_sums sum_pairs(const gr_complex* early,
                    gr_complex early_mean,
                    const gr_complex* late,
                    gr_complex late_mean,
                    int n)
{
    const auto* a = reinterpret_cast<const float*>(early);
    const auto* b = reinterpret_cast<const float*>(late);
    float re = 0;
    float im = 0;
    float energy = 0;
#pragma omp simd reduction(+ : re, im, energy)
    for (int i = 0; i < n; ++i) {
        const float a_re = a[2 * i] - early_mean.real();
        const float a_im = a[2 * i + 1] - early_mean.imag();
        const float b_re = b[2 * i] - late_mean.real();
        const float b_im = b[2 * i + 1] - late_mean.imag();
        re += a_re * b_re + a_im * b_im;
        im += a_re * b_im - a_im * b_re;
        energy += a_re * a_re + a_im * a_im + b_re * b_re + b_im * b_im;
    }
    return { { re, im }, energy / 2 };
}

// With a turn of r per period, x[n + period] - r x[n] leaves (1 - r) DC and no signal. That
// fails as r nears 1, but there the signal has no mean, and the plain mean serves.
offsets measure_offsets(const frame_layout& layout,
                        const repetition& pattern,
                        const sample_history& history,
                        std::int64_t start)
{
    const int n_rx = history.n_antennas();
    std::vector<gr_complex> means(n_rx);
    std::vector<gr_complex> early(n_rx);
    std::vector<gr_complex> late(n_rx);
    const int lead = layout.prefix_len;
    int n_pairs = 0;
    gr_complex turn;
    for (int rx = 0; rx < n_rx; ++rx) {
        const gr_complex* frame = history.at(rx, start);
        if (pattern.is_long) {
            const repetition::span first = pattern.spans.front();
            const int n = first.length / pattern.period * pattern.period;
            means[rx] = mean_of(frame + first.offset + pattern.period + first.length - n, n);
        } else {
            for (const frame_layout::window& window : layout.training_windows) {
                means[rx] += mean_of(frame + window.offset, layout.fft_len) /
                             static_cast<float>(layout.n_training());
            }
        }
        pair_sums sums;
        n_pairs = 0;
        for (const repetition::span& span : pattern.spans) {
            const int n = std::max(span.length - lead, (span.length + 1) / 2);
            const gr_complex* x = frame + span.offset + span.length - n;
            const gr_complex* y = x + pattern.period;
            const gr_complex x_mean = mean_of(x, n);
            const gr_complex y_mean = mean_of(y, n);
            sums += sum_pairs(x, x_mean, y, y_mean, n);
            early[rx] += (x_mean - means[rx]) * static_cast<float>(n);
            late[rx] += (y_mean - means[rx]) * static_cast<float>(n);
            n_pairs += n;
        }
        if (sums.energy > 0) { // weighted by the antenna's SNR
            turn += sums.product / (1.001F * sums.energy - std::abs(sums.product));
        }
    }

    offsets result{ std::arg(turn) / static_cast<double>(pattern.period), means };
    const gr_complex r = phasor(std::arg(turn));
    const bool dc_is_used = std::binary_search(layout.used_positions.begin(),
                                               layout.used_positions.end(), layout.fft_len / 2);
    for (int rx = 0; rx < n_rx; ++rx) {
        const gr_complex leftover =
            (late[rx] - r * early[rx]) / static_cast<float>(std::max(n_pairs, 1));
        result.dc[rx] += std::conj(1.0F - r) * leftover / (std::norm(1.0F - r) + 0.003F);
        result.dc[rx] *= dc_is_used ? 0.0F : 1.0F;
    }
    return result;
}

} // namespace gr::vblast
