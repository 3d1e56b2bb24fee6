// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/grid/carrier_filter.h"

#include "phy/phasors.h"

#include <algorithm>
#include <numeric>
#include <utility>

namespace gr::vblast {

struct carrier_filter::tally {
    double energy = 0;
    double log_determinant = 0;
    double count = 0;

    fit result(const echo_model& model) const
    {
        if (!(energy > 0)) {
            return {};
        }
        return { count * std::log(energy / count) + log_determinant, model.noise * energy / count };
    }
};

// Each window serves the carriers of its middle half, and the outer ones the edges too.
carrier_filter::carrier_filter(const pilot_set& pilots)
    : d_pilots(pilots),
      d_length(std::clamp(16 * pilots.n_tx(), 48, 160)),
      d_turns(pilots.fft_len(), 1.0)
{
    const int n = pilots.size();
    d_length = 2 * n <= 3 * d_length ? n : d_length;
    const int last = n == d_length ? 0 : (2 * (n - d_length) + d_length - 1) / d_length;
    const auto first_of = [&](int w) {
        return static_cast<int>(std::int64_t{ n - d_length } * w / std::max(last, 1));
    };
    for (int w = 0; w <= last; ++w) {
        const int served = w == last
                               ? pilots.fft_len()
                               : pilots.position((first_of(w) + first_of(w + 1) + d_length) / 2);
        d_windows.push_back(
            { first_of(w), served, w == 0 || w == last || (last > 3 && w == last / 2), {} });
    }
    d_scratch.resize(d_length);
}

bool carrier_filter::separates() const
{
    return std::all_of(d_windows.begin(), d_windows.end(), [&](const window& part) {
        const cholesky gram(d_pilots.n_tx(), [&](int a, int b) {
            precise sum;
            for (int i = part.first; i < part.first + d_length; ++i) {
                sum += d_pilots.weights(i)[a] * std::conj(d_pilots.weights(i)[b]);
            }
            return sum;
        });
        return gram.independence() > 0.02;
    });
}

double carrier_filter::widest_spread() const
{
    return static_cast<double>(d_pilots.fft_len()) * d_pilots.size() / (d_pilots.n_tx() * band());
}

double carrier_filter::pilot_power() const
{
    double energy = 0;
    for (int tx = 0; tx < d_pilots.n_tx(); ++tx) {
        energy += d_pilots.energy(tx);
    }
    return energy / d_pilots.size();
}

double carrier_filter::noise_share(const echo_model& model) const
{
    return std::min(1.0, model.spread / widest_spread() +
                             static_cast<double>(d_pilots.n_tx()) / d_length);
}

double carrier_filter::correlation(int distance, double spread)
{
    if (std::exchange(d_spread, spread) != spread) {
        d_correlations.assign(1, 1.0);
    }
    while (static_cast<int>(d_correlations.size()) <= distance) {
        const double x =
            two_pi / 2 * spread * static_cast<double>(d_correlations.size()) / d_pilots.fft_len();
        d_correlations.push_back(std::sin(x) / x);
    }
    return d_correlations[distance];
}

// Models come from a grid, so the same few return frame after frame.
const cholesky& carrier_filter::factor(window& part, const echo_model& model)
{
    const std::pair key(model.spread, model.noise);
    if (const auto found = part.factors.find(key); found != part.factors.end()) {
        return found->second;
    }
    if (part.factors.size() >= (part.is_probe ? 200U : 4U)) {
        part.factors.clear();
    }
    const auto covariance = [&](int i, int j) {
        const precise* a = d_pilots.weights(part.first + i);
        const precise* b = d_pilots.weights(part.first + j);
        precise sum;
        for (int tx = 0; tx < d_pilots.n_tx(); ++tx) {
            sum += a[tx] * std::conj(b[tx]);
        }
        const int distance = d_pilots.position(part.first + i) - d_pilots.position(part.first + j);
        return sum * correlation(distance, model.spread) + (i == j ? model.noise : 0);
    };
    return part.factors.try_emplace(key, d_length, covariance).first->second;
}

// With the mean delay taken out, the correlation over frequency is real.
void carrier_filter::centre_on(double delay)
{
    if (std::exchange(d_delay, delay) != delay) {
        const precise step = std::polar(1.0, two_pi * delay / d_pilots.fft_len());
        for (std::size_t k = 1; k < d_turns.size(); ++k) {
            d_turns[k] = d_turns[k - 1] * step;
        }
    }
}

void carrier_filter::whiten(const precise_vector& observed,
                            window& part,
                            const echo_model& model,
                            tally& sum)
{
    for (int i = 0; i < d_length; ++i) {
        d_scratch[i] = observed[part.first + i] * d_turns[d_pilots.position(part.first + i)];
    }
    const cholesky& lower = factor(part, model);
    sum.energy += lower.whiten(d_scratch.data());
    sum.log_determinant += lower.log_determinant();
    sum.count += d_length;
}

carrier_filter::fit carrier_filter::judge(const observations& antennas, const echo_model& model)
{
    centre_on(model.delay);
    tally sum;
    for (window& part : d_windows) {
        for (std::size_t rx = 0; rx < antennas.size() && part.is_probe; ++rx) {
            if (!antennas[rx].empty()) {
                whiten(antennas[rx], part, model, sum);
            }
        }
    }
    return sum.result(model);
}

carrier_filter::fit carrier_filter::estimate(const observations& antennas,
                                             const echo_model& model,
                                             const std::vector<int>& positions,
                                             gr_complex* taps)
{
    const int n_tx = d_pilots.n_tx();
    centre_on(model.delay);
    tally sum;
    precise_vector shares(static_cast<std::size_t>(n_tx) * d_length);
    std::vector<double> kernel(d_length);
    for (std::size_t rx = 0; rx < antennas.size(); ++rx) {
        auto position = positions.begin();
        for (std::size_t w = 0; w < d_windows.size() && !antennas[rx].empty(); ++w) {
            window& part = d_windows[w];
            whiten(antennas[rx], part, model, sum);
            factor(part, model).finish_solving(d_scratch.data());
            for (int tx = 0; tx < n_tx; ++tx) {
                for (int i = 0; i < d_length; ++i) {
                    shares[tx * d_length + i] =
                        std::conj(d_pilots.weights(part.first + i)[tx]) * d_scratch[i];
                }
            }
            for (; position != positions.end() && *position < part.served; ++position) {
                for (int i = 0; i < d_length; ++i) {
                    kernel[i] = correlation(std::abs(*position - d_pilots.position(part.first + i)),
                                            model.spread);
                }
                for (int tx = 0; tx < n_tx; ++tx) {
                    const precise tap = std::inner_product(kernel.begin(), kernel.end(),
                                                           &shares[tx * d_length], precise());
                    taps[(rx * n_tx + tx) * d_pilots.fft_len() + *position] =
                        gr_complex(tap * std::conj(d_turns[*position]));
                }
            }
        }
    }
    return sum.result(model);
}

} // namespace gr::vblast
