// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/refinement/channel_smoother.h"

#include <cmath>
#include <numeric>

namespace gr::vblast {
namespace {

// A block has about this many cells, and at most so many symbols. Tuned on simulated Doppler, as in
// bench/refinement.py.
constexpr int values_per_block = 200;
constexpr int longest_block = 8;
// The Doppler shifts that are tried, in radians per symbol: from the one at which ICI limits the
// SINR to about 22 dB, down to the one whose rotation over the
// whole frame is -30 dB.
constexpr double largest_doppler = 0.45;
constexpr double doppler_step = 3;
constexpr double least_rotation = 0.03;
// The log-likelihood by which movement must beat standing still; chance passes in exp(-8) of the
// tests. Only the strongest functions are tested, since they hold nearly all of the evidence.
constexpr double movement_evidence = 8;
constexpr std::size_t n_tested_functions = 4;
// A function's power in the single blocks must exceed the noise by this many deviations.
constexpr double fading_deviations = 4;
// Under detail::all, functions below this SNR over the frame stand still, and keep a gain of 0.999.
constexpr double least_moving_snr = 30;
constexpr double unsmoothed_snr = 1e3;
// Bounds a symbol's leverage, by which the noise estimates divide.
constexpr double most_leverage = 0.8;
constexpr double unobserved = 1e9; // as a variance

// The largest row sum of any cell's Gram matrix, which bounds its eigenvalues. Known points may
// be the same on all antennas, or missing on some carriers.
float largest_gram_row(const symbol_grid& grid, int first, int end)
{
    const int n = grid.n_cells;
    float largest = 0;
    complex_vector entry;
    for (int tx = 0; tx < grid.n_tx; ++tx) {
        std::vector<float> sums(n);
        for (int other = 0; other < grid.n_tx; ++other) {
            simd::assign_zeros(entry, n);
            for (int symbol = first; symbol < end; ++symbol) {
                simd::multiply_conjugate_add(grid.radiated.at(symbol, tx),
                                             grid.radiated.at(symbol, other), entry.data(), n);
            }
            for (int cell = 0; cell < n; ++cell) {
                sums[cell] += std::sqrt(std::norm(entry[cell]));
            }
        }
        largest = std::max(largest, *std::max_element(sums.begin(), sums.end()));
    }
    return largest;
}

} // namespace

int channel_smoother::symbols_per_block(int n_cells)
{
    return std::min((values_per_block - 1) / n_cells + 1, longest_block);
}

void channel_smoother::start(const symbol_grid& grid,
                             const complex_vector& taps,
                             int prefix_len,
                             detail kept)
{
    d_kept = kept;
    d_n_live = grid.n_live;
    d_times = grid.times;
    d_n_taps = static_cast<int>(taps.size());
    d_basis.start(*grid.carriers, prefix_len, grid.n_rx, kept == detail::within_prefix);
    d_basis.centre_on(taps.data());
    d_n_live_series = d_basis.n_series() / grid.n_rx * grid.n_live;
    d_n_values = std::max(grid.n_cells / (d_basis.n_bands() * grid.n_tx), 1);

    d_blocks.clear();
    d_block_of.clear();
    const int group = grid.group_size();
    const int usual = (symbols_per_block(grid.n_cells) + group - 1) / group * group;
    for (int first = 0; first < grid.n_symbols();) {
        int end = first == 0 ? grid.n_training : first + 1;
        while (
            first > 0 &&
            end < std::min(first + usual, first < grid.n_known ? grid.n_known : grid.n_symbols()) &&
            grid.index_of(end) == grid.index_of(end - 1) + 1) {
            ++end;
        }
        d_block_of.resize(end, static_cast<int>(d_blocks.size()));
        d_blocks.push_back(
            { first, end,
              std::accumulate(&d_times[first], &d_times[first] + (end - first), 0.0) /
                  (end - first) });
        first = end;
    }
    d_dopplers.assign(1, 0);
    for (double doppler = largest_doppler; doppler * d_times.back() > least_rotation;
         doppler /= doppler_step) {
        d_dopplers.push_back(doppler);
    }

    const int n_blocks = static_cast<int>(d_blocks.size());
    d_coefficients.reset(n_blocks, 2, d_basis.size());
    d_observed.reset(n_blocks, 1, d_basis.size());
    d_taps.reset(n_blocks, 2, d_n_taps);
    d_variances.assign(n_blocks, unobserved);
    d_leverage.assign(n_blocks, 0);
    d_basis.analyse(taps.data(), d_coefficients.at(0));
    d_profile.assign(d_basis.n_functions(), 0);
    d_moves = false;
    d_doppler = 0;
    d_load = 0.5F;
    synthesise(0);
}

void channel_smoother::synthesise(int index)
{
    for (int row = 0; row < (d_moves ? 2 : 1); ++row) {
        d_basis.synthesise(d_coefficients.at(index, row), static_cast<int>(d_profile.size()),
                           d_taps.at(index, row));
    }
}

void channel_smoother::taps_at(int symbol, gr_complex* taps) const
{
    const int index = d_moves ? d_block_of[symbol] : 0;
    std::copy_n(d_taps.at(index), d_n_taps, taps);
    if (d_moves) {
        simd::add_scaled(d_taps.at(index, 1),
                         static_cast<float>(d_times[symbol] - d_blocks[index].time), taps,
                         d_n_taps);
    }
}

// A step that is too short leaves the fixed point where it is, and one too long would diverge.
void channel_smoother::observe(const symbol_grid& grid, int index, float damping)
{
    const int n = grid.n_cells;
    const auto [first, end, time] = d_blocks[index];
    simd::assign_zeros(d_gradient, d_n_taps);
    d_weighted.resize(n);
    float energy = 0;
    float noise = 0;
    for (int symbol = first; symbol < end; ++symbol) {
        noise += grid.noise[symbol] / static_cast<float>(end - first);
        for (int tx = 0; tx < grid.n_tx; ++tx) {
            simd::multiply(grid.radiated.at(symbol, tx), grid.weights.at(symbol), d_weighted.data(),
                           n);
            energy += simd::dot(d_weighted.data(), grid.radiated.at(symbol, tx), n).real();
            for (int rx = 0; rx < grid.n_rx; ++rx) {
                simd::multiply_conjugate_add(grid.residual.at(symbol, rx), d_weighted.data(),
                                             &d_gradient[(rx * grid.n_tx + tx) * n], n);
            }
        }
    }
    // The weights may be low on average and yet full on part of the band, so the divisor leans
    // towards its value for full weights. Tuned on simulated links, as in qa_refinement.py.
    constexpr float towards_full = 0.7F;
    const float mean = energy / static_cast<float>(grid.n_sending * n);
    const float weight =
        std::max(first < grid.n_known
                     ? largest_gram_row(grid, first, end)
                     : damping * std::max(mean, std::sqrt(mean * static_cast<float>(end - first)) *
                                                    towards_full),
                 1e-9F);
    gr_complex* observed = d_observed.at(index);
    d_basis.analyse(d_gradient.data(), observed);
    simd::scale(observed, 1 / weight, observed, d_basis.size());
    simd::add_scaled(d_coefficients.at(d_moves ? index : 0), 1, observed, d_basis.size());
    d_variances[index] = std::min(static_cast<double>(noise) / weight, unobserved);
}

// A function's power shows in the mean over time or, if it fades fast, in the blocks themselves.
void channel_smoother::find_profile(int n_blocks)
{
    const int n_series = d_basis.n_series();
    const double count = d_n_live_series;
    complex_vector mean(d_basis.size());
    std::vector<double> scattered(d_basis.n_functions());
    double precision = 0;
    double squares = 0;
    for (int index = 0; index < n_blocks; ++index) {
        precision += 1 / d_variances[index];
        squares += std::pow(d_variances[index], -2);
    }
    for (int index = 0; index < n_blocks; ++index) {
        const double variance = d_variances[index];
        simd::add_scaled(d_observed.at(index), static_cast<float>(1 / (variance * precision)),
                         mean.data(), d_basis.size());
        for (int i = 0; i < d_basis.n_functions(); ++i) {
            scattered[i] +=
                (simd::energy(d_observed.at(index) + i * n_series, n_series) / count - variance) /
                (variance * variance * squares);
        }
    }
    d_profile.clear();
    truncation kept;
    for (int i = 0; i < d_basis.n_functions(); ++i) {
        const double still = simd::energy(&mean[i * n_series], n_series) / count - 1 / precision;
        const double moving =
            d_moves ? scattered[i] - fading_deviations / std::sqrt(squares * count) : 0;
        const double power = std::max({ still, moving, 0.0 });
        d_profile.push_back(std::max(power, 1 / (unsmoothed_snr * precision)));
        kept.add((power > 0 ? power : still) * precision, count);
    }
    d_profile.resize(d_kept == detail::all ? d_profile.size() : kept.count());
}

// Maximum likelihood, by the innovations of a Kalman filter for each Doppler shift.
double channel_smoother::choose_doppler(int n_blocks)
{
    std::vector<int> order(d_profile.size());
    std::iota(order.begin(), order.end(), 0);
    std::stable_sort(order.begin(), order.end(),
                     [&](int a, int b) { return d_profile[a] > d_profile[b]; });
    order.resize(std::min<std::size_t>(order.size(), n_tested_functions));
    // Noise from one direction gives every antenna the same false evidence.
    const double evidence = movement_evidence * (d_kept == detail::all ? 2 * d_n_live : 1);
    fading_filter filter;
    double chosen = 0;
    double best = 0;
    for (const double doppler : d_dopplers) {
        double likelihood = doppler == 0 ? evidence : 0;
        for (const int i : order) {
            filter.start(d_basis.n_series(), d_profile[i], doppler, false);
            for (int index = 0; index < n_blocks; ++index) {
                filter.advance_to(d_blocks[index].time);
                likelihood += filter.observe(d_observed.at(index) + i * d_basis.n_series(),
                                             d_variances[index]);
            }
        }
        if (doppler == 0 || likelihood > best) {
            best = likelihood;
            chosen = doppler;
        }
    }
    return chosen;
}

void channel_smoother::smooth(int n_blocks)
{
    const int n_series = d_basis.n_series();
    const int n_all = static_cast<int>(d_blocks.size());
    const int n_kept = d_moves ? n_all : 1;
    for (int index = 0; index < n_kept; ++index) {
        std::fill_n(d_coefficients.at(index), 2 * d_basis.size(), 0.0F);
    }
    double precision = 0;
    for (int index = 0; index < n_blocks; ++index) {
        precision += 1 / d_variances[index];
    }
    double unknowns = 0;
    fading_filter filter;
    for (int i = 0; i < static_cast<int>(d_profile.size()); ++i) {
        const bool is_held =
            d_kept == detail::all && (!d_moves || d_profile[i] * precision < least_moving_snr);
        const double power =
            is_held ? std::max(d_profile[i], unsmoothed_snr / precision) : d_profile[i];
        const double doppler = is_held ? 0 : d_doppler;
        filter.start(n_series, power, doppler, d_moves);
        for (int index = 0; index < n_all; ++index) {
            filter.advance_to(d_blocks[index].time);
            filter.observe(d_observed.at(index) + i * n_series,
                           index < n_blocks ? d_variances[index] : unobserved);
        }
        for (int index = n_kept - 1; index >= 0; --index) {
            if (d_moves) {
                filter.step_back();
            }
            filter.read(d_coefficients.at(index) + i * n_series,
                        d_coefficients.at(index, 1) + i * n_series);
        }
        // Its degrees of freedom. A third-order smoother's bandwidth grows with the sixth root of
        // the SNR.
        const double snr = power * precision;
        const double rotation = doppler * d_times.back();
        unknowns += std::min<double>(
            snr / (1 + snr) *
                (1 + (rotation > 0 ? rotation * std::pow(snr / rotation, 1 / 6.0) / 3 : 0)),
            n_blocks);
    }
    for (int index = 0; index < n_kept; ++index) {
        synthesise(index);
    }
    d_load = 0;
    for (int index = 0; index < n_blocks; ++index) {
        const double share = 1 / (d_variances[index] * precision);
        const double per_symbol =
            unknowns * share / d_n_values / (d_blocks[index].end - d_blocks[index].first);
        d_leverage[index] = static_cast<float>(std::min(per_symbol, most_leverage));
        d_load += static_cast<float>(share) * d_leverage[index];
    }
}

void channel_smoother::fit(const symbol_grid& grid, int end)
{
    const int n_blocks = d_block_of[end - 1] + 1;
    for (int index = 0; index < n_blocks; ++index) {
        observe(grid, index, 1 + d_load);
    }
    find_profile(n_blocks);
    d_doppler = choose_doppler(n_blocks);
    d_moves = d_doppler > 0;
    smooth(n_blocks);
}

// In Clarke's model the slope has doppler^2 / 2 times the power of the value. A slope along the
// value itself is left out, since it belongs to the gains.
double channel_smoother::doppler_by_slopes(int end) const
{
    double change = 0;
    double whole = 1e-30;
    for (int index = 0; index <= d_block_of[end - 1] && d_moves; ++index) {
        const gr_complex* values = d_taps.at(index);
        const gr_complex* slopes = d_taps.at(index, 1);
        const float energy = simd::energy(values, d_n_taps) + 1e-30F;
        change += simd::energy(slopes, d_n_taps) -
                  std::norm(simd::dot(slopes, values, d_n_taps)) / energy;
        whole += energy;
    }
    return std::min(std::sqrt(2 * std::max(change, 0.0) / whole), largest_doppler);
}

// The likeliest shift is the one that predicts the next block best. It is too fast to carry the
// channel far, if the channel has taken up some of the phase noise.
void channel_smoother::start_following(int n_sure)
{
    d_followed = d_dopplers;
    if (n_sure > d_blocks[0].end) {
        d_followed.assign(1, doppler_by_slopes(n_sure));
    }
    if (!d_moves) {
        std::fill_n(d_coefficients.at(0, 1), d_basis.size(), 0.0F);
    }
    d_moves = true;
    synthesise(0);
    d_likelihoods.assign(d_followed.size(), 0);
    d_filters.resize(d_followed.size() * d_profile.size());
    for (std::size_t i = 0; i < d_filters.size(); ++i) {
        d_filters[i].start(d_basis.n_series(), d_profile[i % d_profile.size()],
                           d_followed[i / d_profile.size()], false);
    }
}

// The training's block keeps what it had.
void channel_smoother::predict(int index)
{
    for (fading_filter& filter : d_filters) {
        filter.advance_to(d_blocks[index].time);
    }
    if (index == 0) {
        return;
    }
    const auto chosen =
        std::max_element(d_likelihoods.begin(), d_likelihoods.end()) - d_likelihoods.begin();
    d_doppler = d_followed[chosen];
    std::fill_n(d_coefficients.at(index), 2 * d_basis.size(), 0.0F);
    for (std::size_t i = 0; i < d_profile.size(); ++i) {
        const std::size_t first = i * d_basis.n_series();
        d_filters[chosen * d_profile.size() + i].read(d_coefficients.at(index) + first,
                                                      d_coefficients.at(index, 1) + first);
    }
    synthesise(index);
}

// A header shows only the antennas' sum, and would pass for news that nothing has moved.
void channel_smoother::follow(const symbol_grid& grid, int index)
{
    if (index > 0 && d_blocks[index].first < grid.n_known && grid.n_tx > 1) {
        return;
    }
    observe(grid, index, 1);
    for (std::size_t i = 0; i < d_filters.size(); ++i) {
        const gr_complex* values = d_observed.at(index) + i % d_profile.size() * d_basis.n_series();
        d_likelihoods[i / d_profile.size()] += d_filters[i].observe(values, d_variances[index]);
    }
}

} // namespace gr::vblast
