// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/overlap/sparse_fir.h"

namespace gr::vblast {
namespace {

// A tap that takes this many times the power of one sample. Chance gives exp(-3), or 5%, of them.
constexpr float significant_tap = 3;
// Neighbouring regressors are alike, so a tap may be taken several times.
constexpr int most_steps_per_tap = 4;

} // namespace

const gr_complex* sparse_fir::correlations(int of, int with) const
{
    return &d_correlations[(of * d_n_inputs + with) * (2 * d_n_taps - 1) + d_n_taps - 1];
}

void sparse_fir::correlate_inputs(const signals& inputs, int first, int n)
{
    d_n_inputs = static_cast<int>(inputs.size());
    const int width = 2 * d_n_taps - 1;
    d_correlations.assign(inputs.size() * inputs.size() * width, 0);
    for (int a = 0; a < d_n_inputs; ++a) {
        for (int b = 0; b < d_n_inputs; ++b) {
            for (int lag = 0; lag < std::min(d_n_taps, n); ++lag) {
                const gr_complex sum =
                    simd::dot(&inputs[a][first + lag], &inputs[b][first], n - lag);
                d_correlations[(a * d_n_inputs + b) * width + d_n_taps - 1 + lag] = sum;
                d_correlations[(b * d_n_inputs + a) * width + d_n_taps - 1 - lag] = std::conj(sum);
            }
        }
    }
}

// `matches` has the residual's correlation with each regressor. Returns the energy that is left.
float sparse_fir::pursue(complex_vector& matches, float energy, int n, gr_complex* taps) const
{
    for (std::size_t step = 0; step < most_steps_per_tap * matches.size(); ++step) {
        int best = -1;
        float taken = significant_tap * std::max(energy, 0.0F) / static_cast<float>(n);
        for (int input = 0; input < d_n_inputs; ++input) {
            const float scale = 1 / std::sqrt(correlations(input, input)->real() + 1e-20F);
            for (int i = input * d_n_taps; i < (input + 1) * d_n_taps; ++i) {
                if (const float own = std::norm(scale * matches[i]); own > taken) {
                    taken = own;
                    best = i;
                }
            }
        }
        if (best < 0) {
            break;
        }
        const int input = best / d_n_taps;
        const gr_complex change = matches[best] / correlations(input, input)->real();
        taps[best] += change;
        energy -= taken;
        for (int other = 0; other < d_n_inputs; ++other) {
            simd::add_scaled(correlations(input, other) - best % d_n_taps, -change,
                             &matches[other * d_n_taps], d_n_taps);
        }
    }
    return energy;
}

float sparse_fir::fit(const signals& inputs, int first, int end, const signals& outputs)
{
    const int n = end - first;
    correlate_inputs(inputs, first, n);
    complex_vector matches(inputs.size() * d_n_taps);
    d_taps.assign(outputs.size() * matches.size(), 0);
    float before = 0;
    float after = 0;
    for (std::size_t rx = 0; rx < outputs.size(); ++rx) {
        const gr_complex* y = &outputs[rx][first];
        for (std::size_t i = 0; i < matches.size(); ++i) {
            matches[i] = simd::dot(y + i % d_n_taps, &inputs[i / d_n_taps][first], n);
        }
        const float energy = simd::energy(y, n + d_n_taps - 1);
        before += energy;
        after += pursue(matches, energy, n, &d_taps[rx * matches.size()]);
    }
    return before > 0 ? 1 - after / before : 0;
}

void sparse_fir::add(
    const signals& inputs, int first, int end, float factor, signals& outputs) const
{
    const gr_complex* tap = d_taps.data();
    for (complex_vector& y : outputs) {
        for (int i = 0; i < d_n_inputs * d_n_taps; ++i, ++tap) {
            if (*tap != 0.0F) {
                simd::add_scaled(&inputs[i / d_n_taps][first], factor * *tap,
                                 &y[first + i % d_n_taps], end - first);
            }
        }
    }
}

} // namespace gr::vblast
