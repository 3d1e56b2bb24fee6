// SPDX-License-Identifier: GPL-3.0-or-later
#include "channel_estimation.h"

#include <algorithm>
#include <numeric>

namespace gr::vblast {

channel_estimation::channel_estimation(const frame_layout& layout, int n_rx)
    : d_layout(layout),
      d_n_rx(n_rx),
      d_solver(layout),
      d_n_bands((static_cast<int>(layout.used_positions.size()) - 1) / delay_basis::max_carriers +
                1),
      d_centring(layout.shifts.size())
{
    const std::vector<int>& used = layout.used_positions;
    for (int tx = 0; tx < layout.n_tx; ++tx) {
        for (int band = 0; band < d_n_bands; ++band) {
            d_bases.emplace_back(
                std::vector<int>(used.begin() + band * used.size() / d_n_bands,
                                 used.begin() + (band + 1) * used.size() / d_n_bands),
                &d_solver.precision()[tx * layout.fft_len]);
            d_interpolates = d_interpolates || d_bases.back().interpolates();
        }
    }
    d_coefficients.resize(n_rx * d_bases.size());
    d_result.taps.resize(n_rx * layout.shifts.size());
    d_result.scales.resize(n_rx);
}

// Moves the mean delay of one transmitter's echoes to 0, where the basis wants them.
void channel_estimation::centre_delays(int tx)
{
    const int n = d_layout.fft_len;
    const float* precision = &d_solver.precision()[tx * n];
    int spacing = 1;
    gr_complex turn;
    for (; spacing <= 32 && turn == 0.0F; ++spacing) {
        for (int rx = 0; rx < d_n_rx; ++rx) {
            const gr_complex* h = taps(rx, tx);
            for (int k = spacing; k < n; ++k) {
                turn += precision[k] * precision[k - spacing] * h[k] * std::conj(h[k - spacing]);
            }
        }
    }
    const std::complex<double> step = std::polar(1.0, -std::arg(turn) / (spacing - 1.0));
    std::complex<double> factor = 1;
    for (int k = 0; k < n; ++k, factor *= step) {
        d_centring[tx * n + k] = gr_complex(factor);
        for (int rx = 0; rx < d_n_rx; ++rx) {
            taps(rx, tx)[k] *= gr_complex(factor);
        }
    }
}

// The last quarter of the coefficients lies at delays that no echo within a prefix reaches.
float channel_estimation::tail_power(int rx) const
{
    float sum = 0;
    int count = 0;
    for (std::size_t b = 0; b < d_bases.size(); ++b) {
        for (int i = d_bases[b].size() * 3 / 4; i < d_bases[b].size(); ++i, ++count) {
            sum += std::norm(d_coefficients[rx * d_bases.size() + b][i]);
        }
    }
    return sum / static_cast<float>(count);
}

float channel_estimation::empty_carrier_power(const gr_complex* received) const
{
    const int n = d_layout.fft_len;
    float sum = 0;
    int count = 0;
    for (int k = 0; k < n; ++k) {
        if (k != n / 2 && !std::binary_search(d_layout.used_positions.begin(),
                                              d_layout.used_positions.end(), k)) {
            for (int symbol = 0; symbol < d_layout.n_training(); ++symbol, ++count) {
                sum += std::norm(received[symbol * n + k]);
            }
        }
    }
    return sum / static_cast<float>(std::max(count, 1));
}

// Small differences between the antennas' estimates are chance, and are left alone.
void channel_estimation::equalise_noise(const std::vector<float>& noise)
{
    float least = std::numeric_limits<float>::max();
    float sum = 0;
    float n_live = 0;
    for (const float power : noise) {
        if (power > 0) {
            least = std::min(least, power);
            sum += power;
            ++n_live;
        }
    }
    const bool differ = *std::max_element(noise.begin(), noise.end()) > 2.5F * least;
    float tail = 0;
    for (int rx = 0; rx < d_n_rx; ++rx) {
        const float scale = noise[rx] > 0 ? 1 / std::sqrt(differ ? noise[rx] : sum / n_live) : 0;
        d_result.scales[rx] = scale;
        tail += scale * scale * tail_power(rx) / std::max(n_live, 1.0F);
    }
    // Repeats of the training share its distortion; only the tail shows that.
    d_result.noise_var = d_interpolates ? 1 : std::max(tail, 1.0F);
}

// A gain for each coefficient, from its power over all antennas and bands. The list stops
// where going on would add more noise than it takes in of the channel.
std::vector<float> channel_estimation::wiener_gains() const
{
    std::vector<float> gains;
    float balance = 0;
    float best = 0;
    std::size_t best_count = 1;
    for (int i = 0; i < delay_basis::max_carriers; ++i) {
        float sum = 0;
        float count = 0;
        for (std::size_t j = 0; j < d_coefficients.size(); ++j) {
            const float scale = d_result.scales[j / d_bases.size()];
            if (scale > 0 && i < d_bases[j % d_bases.size()].size()) {
                sum += std::norm(scale * d_coefficients[j][i]);
                ++count;
            }
        }
        if (!(sum > 0)) {
            break;
        }
        const float ratio = sum / (count * d_result.noise_var);
        gains.push_back(std::max(1 - 1 / ratio, 0.0F));
        balance += std::min(ratio, 100.0F) - 1 - std::min(1.0F, 2 / std::sqrt(count));
        if (balance > best) {
            best = balance;
            best_count = gains.size();
        }
    }
    gains.resize(best_count);
    return gains;
}

void channel_estimation::normalise()
{
    float energy = 0;
    for (int rx = 0; rx < d_n_rx; ++rx) {
        const gr_complex* h = taps(rx, 0);
        for (std::size_t i = 0; i < d_centring.size(); ++i) {
            energy += std::norm(d_result.scales[rx] * h[i]);
        }
    }
    const float power = std::max(
        energy / static_cast<float>(d_n_rx * d_layout.n_tx * d_layout.used_positions.size()),
        1e-6F);
    for (float& scale : d_result.scales) {
        scale /= std::sqrt(power);
    }
    d_result.noise_var /= power;
}

const channel_estimate& channel_estimation::estimate(const std::vector<gr_complex>& received)
{
    const int n = d_layout.fft_len;
    const int per_antenna = d_layout.n_training() * n;
    std::vector<float> noise(d_n_rx);
    for (int rx = 0; rx < d_n_rx; ++rx) {
        noise[rx] = d_solver.solve(&received[rx * per_antenna], taps(rx, 0));
    }
    for (int tx = 0; tx < d_layout.n_tx; ++tx) {
        centre_delays(tx);
    }
    for (int rx = 0; rx < d_n_rx; ++rx) {
        for (std::size_t b = 0; b < d_bases.size(); ++b) {
            d_bases[b].analyse(taps(rx, static_cast<int>(b) / d_n_bands),
                               d_coefficients[rx * d_bases.size() + b].data());
        }
        const gr_complex* own = &received[rx * per_antenna];
        if (d_solver.spare_values() >= 16) {
            noise[rx] /= static_cast<float>(d_solver.spare_values());
        } else {
            noise[rx] = d_interpolates ? empty_carrier_power(own) : tail_power(rx);
        }
        const float power =
            std::accumulate(own, own + per_antenna, 0.0F,
                            [](float sum, gr_complex y) { return sum + std::norm(y); }) /
            static_cast<float>(per_antenna);
        noise[rx] = power > 1e-26F && power < 1e30F ? std::max(noise[rx], 1e-7F * power) : 0;
    }
    equalise_noise(noise);

    const std::vector<float> gains = wiener_gains();
    for (std::size_t j = 0; j < d_coefficients.size(); ++j) {
        const int rx = static_cast<int>(j / d_bases.size());
        const int b = static_cast<int>(j % d_bases.size());
        std::transform(gains.begin(), gains.end(), d_coefficients[j].begin(),
                       d_coefficients[j].begin(), std::multiplies());
        d_bases[b].synthesise(d_coefficients[j].data(),
                              noise[rx] > 0 ? static_cast<int>(gains.size()) : 0,
                              taps(rx, b / d_n_bands));
    }
    for (int rx = 0; rx < d_n_rx; ++rx) {
        gr_complex* h = taps(rx, 0);
        for (std::size_t i = 0; i < d_centring.size(); ++i) {
            h[i] *= std::conj(d_centring[i]);
        }
    }
    normalise();
    return d_result;
}

} // namespace gr::vblast
