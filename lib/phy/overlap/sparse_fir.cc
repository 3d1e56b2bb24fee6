// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/overlap/sparse_fir.h"

#include "phy/ofdm/fft.h"

#include <cmath>

namespace gr::vblast {
namespace {

// A tap counts if it takes log(taps) and this many times the power of one sample, which chance
// gives in exp(-2), or 14%, of the fits.
constexpr float significance_margin = 2;
// Neighbouring regressors are alike, so a tap may be taken several times.
constexpr int most_steps_per_tap = 4;

} // namespace

const gr_complex* sparse_fir::correlations(int of, int with) const
{
    return &d_correlations[(of * d_n_inputs + with) * (2 * d_n_taps - 1) + d_n_taps - 1];
}

// Sets d_correlations, and returns those of each output with each regressor. The sums over i of
// y[i + t] conj(x[i]) are taken by FFT, over blocks of x that leave room for the lags.
complex_vector
sparse_fir::correlate(const signals& inputs, int first, int end, const signals& outputs)
{
    int n = 64;
    while (n < 4 * d_n_taps) {
        n *= 2;
    }
    const int block = n - d_n_taps + 1;
    const auto n_rows = static_cast<int>(inputs.size() + outputs.size());
    d_n_inputs = static_cast<int>(inputs.size());
    fft_plan& fft = fft_plan::of_this_thread(n, fft_plan::forward);
    const auto transform = [&](const complex_vector& x, int from, int to) {
        std::fill(std::copy(x.begin() + from, x.begin() + to, fft.in()), fft.in() + n, 0.0F);
        return fft.execute();
    };
    complex_vector spectra(inputs.size() * n);
    complex_vector sums(n_rows * spectra.size());
    for (int from = first; from < end; from += block) {
        for (int input = 0; input < d_n_inputs; ++input) {
            std::copy_n(transform(inputs[input], from, std::min(from + block, end)), n,
                        &spectra[input * n]);
        }
        for (int row = 0; row < n_rows; ++row) {
            const gr_complex* y = row < d_n_inputs
                                      ? transform(inputs[row], from, std::min(from + n, end))
                                      : transform(outputs[row - d_n_inputs], from,
                                                  std::min(from + n, end + d_n_taps - 1));
            for (int input = 0; input < d_n_inputs; ++input) {
                simd::multiply_conjugate_add(&spectra[input * n], y,
                                             &sums[(row * d_n_inputs + input) * n], n);
            }
        }
    }

    const int width = 2 * d_n_taps - 1;
    d_correlations.resize(inputs.size() * inputs.size() * width);
    complex_vector matches;
    for (int pair = 0; pair < n_rows * d_n_inputs; ++pair) {
        const int row = pair / d_n_inputs;
        const gr_complex* conjugates = transform(sums, pair * n, (pair + 1) * n);
        for (int lag = 0; lag < d_n_taps; ++lag) {
            const gr_complex sum = std::conj(conjugates[lag]) / static_cast<float>(n);
            if (row >= d_n_inputs) {
                matches.push_back(sum);
                continue;
            }
            d_correlations[pair * width + d_n_taps - 1 + lag] = sum;
            d_correlations[(pair % d_n_inputs * d_n_inputs + row) * width + d_n_taps - 1 - lag] =
                std::conj(sum);
        }
    }
    return matches;
}

// `matches` has the residual's correlation with each regressor. Returns the energy that is left.
float sparse_fir::pursue(gr_complex* matches, float energy, int n, gr_complex* taps) const
{
    const float significant_tap =
        significance_margin + std::log(static_cast<float>(d_n_inputs * d_n_taps));
    for (int step = 0; step < most_steps_per_tap * d_n_inputs * d_n_taps; ++step) {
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
    complex_vector matches = correlate(inputs, first, end, outputs);
    d_taps.assign(matches.size(), 0);
    float before = 0;
    float after = 0;
    for (std::size_t rx = 0; rx < outputs.size(); ++rx) {
        const std::size_t own = rx * inputs.size() * d_n_taps;
        const float energy = simd::energy(&outputs[rx][first], n + d_n_taps - 1);
        before += energy;
        after += pursue(&matches[own], energy, n, &d_taps[own]);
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
