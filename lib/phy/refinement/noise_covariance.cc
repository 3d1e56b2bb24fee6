// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/refinement/noise_covariance.h"

#include <array>
#include <cmath>
#include <numeric>

namespace gr::vblast {
namespace {

// Colour must gain this much log-likelihood, which chance does not, and this much for each value,
// which is 0.13 dB.
constexpr double colour_evidence = 20;
constexpr double colour_worth = 0.03;
// The quick test: ratios that are too small to matter, and standard deviations beyond them. The
// peak is the largest of all cells, and so needs more.
constexpr double least_likeness = 1.05;
constexpr double likeness_deviations = 4;
constexpr double least_peak = 1.5;
constexpr double peak_deviations = 5;
// In values: the weight of the band's mean level on each cell, and the least loading. Tuned on
// simulated interferers, as in bench/refinement.py.
constexpr float prior_weight = 0.1F;
constexpr float light_loading = 0.02F;

template <class T>
T median(std::vector<T> values)
{
    const auto middle = values.begin() + static_cast<std::ptrdiff_t>(values.size() / 2);
    std::nth_element(values.begin(), middle, values.end());
    return *middle;
}

} // namespace

covariance_estimator::covariance_estimator(const symbol_grid& symbols, int first, int end)
    : d_grid(symbols), d_first(first), d_end(end), d_ascending(symbols.n_cells)
{
    std::iota(d_ascending.begin(), d_ascending.end(), 0);
    const std::vector<int>& positions = d_grid.carriers->positions();
    std::sort(d_ascending.begin(), d_ascending.end(),
              [&](int a, int b) { return positions[a] < positions[b]; });
}

bool covariance_estimator::looks_coloured() const
{
    const int n = d_grid.n_cells;
    const std::vector<float> ones(n, 1);
    std::vector<float> totals(n);
    std::vector<float> before(n);
    complex_vector overlap;
    double alike = 0;
    double by_chance = 0;
    for (int symbol = d_first; symbol < d_end; ++symbol) {
        std::vector<float> powers(n);
        simd::assign_zeros(overlap, n);
        for (int rx = 0; rx < d_grid.n_rx; ++rx) {
            simd::add_power(d_grid.residual.at(symbol, rx), ones.data(), powers.data(), n);
            simd::multiply_conjugate_add(d_grid.residual.at(symbol, rx),
                                         d_grid.residual.at(std::max(symbol - 1, d_first), rx),
                                         overlap.data(), n);
        }
        for (int cell = 0; cell < n; ++cell) {
            totals[cell] += powers[cell];
            const float both = powers[cell] * before[cell];
            alike += both > 0 ? std::norm(overlap[cell]) / both : 0;
            by_chance += both > 0 ? 1.0 / d_grid.n_live : 0;
        }
        before = std::move(powers);
    }
    const double n_values = (d_end - d_first) * d_grid.n_live;
    return d_end - d_first > 1 &&
           (alike > by_chance * (least_likeness +
                                 likeness_deviations / std::sqrt(by_chance * d_grid.n_live + 1)) ||
            *std::max_element(totals.begin(), totals.end()) >
                median(totals) * (least_peak + peak_deviations / std::sqrt(n_values)));
}

// Alternate symbols or, if there is only one, alternate carriers.
covariance_estimator::fold covariance_estimator::fold_of(int side) const
{
    const int n = d_grid.n_cells;
    fold own{ {}, complex_vector(n) };
    own.sums.reset(d_grid.n_rx, n);
    complex_vector weighted(d_grid.n_rx * static_cast<std::size_t>(n));
    const auto add = [&](int symbol, const gr_complex* weights) {
        for (int rx = 0; rx < d_grid.n_rx; ++rx) {
            simd::multiply(d_grid.residual.at(symbol, rx), weights, &weighted[rx * n], n);
        }
        own.sums.add_outer(weighted.data(), d_grid.residual.at(symbol), n);
        simd::add_scaled(weights, 1, own.weights.data(), n);
    };
    if (d_end - d_first == 1) {
        complex_vector weights(n);
        for (int i = side; i < n; i += 2) {
            weights[d_ascending[i]] = d_grid.weights.at(d_first)[d_ascending[i]];
        }
        add(d_first, weights.data());
        return own;
    }
    for (int symbol = d_first + (d_first + side) % 2; symbol < d_end; symbol += 2) {
        add(symbol, d_grid.weights.at(symbol));
    }
    return own;
}

// A triangular mean over `width` carriers either way, with `loading` values' worth of white noise.
void covariance_estimator::smooth(const fold& own,
                                  int width,
                                  float loading,
                                  cell_matrices& covariance) const
{
    const int n = d_grid.n_cells;
    complex_vector sorted(n + 2 * static_cast<std::size_t>(width));
    complex_vector sums;
    const auto spread = [&](const gr_complex* from, gr_complex* to) {
        std::transform(d_ascending.begin(), d_ascending.end(), sorted.begin() + width,
                       [from](int cell) { return from[cell]; });
        simd::assign_zeros(sums, n);
        for (int shift = 0; shift <= 2 * width; ++shift) {
            simd::add_scaled(&sorted[shift],
                             1 - static_cast<float>(std::abs(shift - width)) /
                                     static_cast<float>(width + 1),
                             sums.data(), n);
        }
        for (int i = 0; i < n; ++i) {
            to[d_ascending[i]] = sums[i];
        }
    };
    covariance.reset(d_grid.n_rx, n);
    complex_vector shares(n);
    spread(own.weights.data(), shares.data());
    for (int index = 0; index < covariance.n_entries(); ++index) {
        spread(own.sums.entry(index), covariance.entry(index));
    }
    float usual = 1e-12F;
    for (int rx = 0; rx < d_grid.n_rx; ++rx) {
        usual +=
            simd::sum(own.sums.at(rx, rx), n).real() /
            (static_cast<float>(d_grid.n_live) * (simd::sum(own.weights.data(), n).real() + 1e-6F));
    }
    for (int cell = 0; cell < n; ++cell) {
        float trace = 0;
        for (int rx = 0; rx < d_grid.n_rx; ++rx) {
            trace += covariance.at(rx, rx)[cell].real();
        }
        const float weight = shares[cell].real();
        const float level = (trace / static_cast<float>(d_grid.n_live) + prior_weight * usual) /
                            (weight + prior_weight);
        const float count = loading + prior_weight / (1 + weight * weight);
        for (int rx = 0; rx < d_grid.n_rx; ++rx) {
            covariance.at(rx, rx)[cell] += d_grid.is_live[rx] ? count * level : weight + count;
        }
        shares[cell] = 1 / (weight + count);
    }
    for (int index = 0; index < covariance.n_entries(); ++index) {
        simd::multiply(covariance.entry(index), shares.data(), covariance.entry(index), n);
    }
}

double covariance_estimator::cost_of(const cell_matrices& covariance, const fold& tested)
{
    const int n = d_grid.n_cells;
    d_root.invert_root_of(covariance);
    double sum = 0;
    complex_vector inverse;
    for (int row = 0; row < d_grid.n_rx; ++row) {
        for (int col = 0; col <= row; ++col) {
            simd::assign_zeros(inverse, n);
            for (int inner = row; inner < d_grid.n_rx; ++inner) {
                simd::multiply_conjugate_add(d_root.at(inner, col), d_root.at(inner, row),
                                             inverse.data(), n);
            }
            sum += (row == col ? 1 : 2) *
                   simd::dot(tested.sums.at(row, col), inverse.data(), n).real();
        }
        for (int cell = 0; cell < n && d_grid.is_live[row]; ++cell) {
            sum -= 2 * tested.weights[cell].real() * std::log(d_root.at(row, row)[cell].real());
        }
    }
    return sum;
}

std::optional<coloured_noise> covariance_estimator::fit(const cell_matrices& plain)
{
    const int n = d_grid.n_cells;
    const std::array<fold, 2> folds{ fold_of(0), fold_of(1) };
    fold whole = folds[0];
    simd::add_scaled(folds[1].sums.entry(0), 1, whole.sums.entry(0), whole.sums.n_entries() * n);
    simd::add_scaled(folds[1].weights.data(), 1, whole.weights.data(), n);
    const double n_values =
        static_cast<double>(simd::sum(whole.weights.data(), n).real()) * d_grid.n_live;
    double best = cost_of(plain, whole) - std::max(colour_evidence, colour_worth * n_values);

    cell_matrices covariance;
    std::optional<std::pair<int, float>> chosen;
    // From one carrier to a third of the band, with hardly any loading or a value for each antenna.
    for (int width = 0; width <= std::max(9, n / 6); width = std::max(3 * width, 1)) {
        for (const float loading : { light_loading, 1.0F * d_grid.n_live }) {
            double sum = 0;
            for (int side = 0; side < 2; ++side) {
                smooth(folds.at(side), width, loading, covariance);
                sum += cost_of(covariance, folds.at(1 - side));
            }
            if (sum < best) {
                best = sum;
                chosen = { width, loading };
            }
        }
    }
    if (!chosen) {
        return std::nullopt;
    }
    smooth(whole, chosen->first, chosen->second, covariance);
    return summarise(covariance);
}

coloured_noise covariance_estimator::summarise(const cell_matrices& covariance) const
{
    const int n = d_grid.n_cells;
    coloured_noise own;
    const auto whitener = std::make_shared<cell_matrices>();
    whitener->invert_root_of(covariance);
    own.whitener = whitener;
    const std::vector<float> shares(n, 1 / static_cast<float>(d_grid.n_live));
    std::vector<float> levels(n);
    std::vector<float> floors(n);
    for (int row = 0; row < d_grid.n_rx; ++row) {
        for (int col = 0; col <= row && d_grid.is_live[row]; ++col) {
            simd::add_power(whitener->at(row, col), shares.data(), floors.data(), n);
        }
        for (int cell = 0; cell < n && d_grid.is_live[row]; ++cell) {
            levels[cell] += shares[cell] * covariance.at(row, row)[cell].real();
        }
    }
    const float usual = median(levels);
    own.floor = 1 / median(floors);
    own.directivity = usual / own.floor;
    for (float& level : levels) {
        level = std::max(level / (2 * usual), 1.0F);
    }
    own.excess = std::move(levels);
    return own;
}

} // namespace gr::vblast
