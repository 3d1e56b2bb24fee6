// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/estimation/pilot_estimator.h"

#include "detector/arguments.h"

#include <numeric>

namespace gr::vblast {

pilot_estimator::pilot_estimator(const grid_settings& settings)
    : d_settings(settings),
      d_grid(settings),
      d_inverse(settings.fft_len, fft_plan::inverse),
      d_interpolators(settings.n_tx, { settings.n_rx, settings.fft_len })
{
}

void pilot_estimator::solve(const pilot_grid::placed_group& placed, gr_complex* taps)
{
    const least_squares& pilots = placed.group->pilots();
    const int n = d_settings.fft_len;
    const int per_antenna = d_settings.n_tx * n;
    d_symbols.resize(placed.symbols.size() * n);
    d_antennas.clear();
    d_n_spare += pilots.n_spare();
    for (int rx = 0; rx < d_settings.n_rx; ++rx, taps += per_antenna) {
        for (std::size_t i = 0; i < placed.symbols.size(); ++i) {
            std::copy_n(received(placed.symbols[i], rx), n, &d_symbols[i * n]);
        }
        pilots.solve(d_symbols.data(), taps);
        if (std::none_of(taps, taps + per_antenna, [](gr_complex tap) { return tap != 0.0F; })) {
            continue;
        }
        d_antennas.push_back(rx);
        if (pilots.n_spare() > 0) {
            pilots.find_residual(d_symbols.data(), taps, d_symbols.data());
            d_residual +=
                { pilots.energy(d_symbols.data()), static_cast<double>(pilots.n_spare()) };
        }
    }
}

// Of the matched filter's output, over a few antenna pairs.
const float* pilot_estimator::periodogram(const pilot_grid::placed_group& placed)
{
    constexpr std::size_t most_pairs = 4;
    const int n = d_settings.fft_len;
    const std::vector<int>& senders = placed.group->senders();
    d_profile.assign(2 * std::size_t(n), 1);
    std::fill_n(d_profile.begin(), n, 0);
    for (std::size_t i = 0;
         i < std::min(senders.size() * d_antennas.size(), std::max(most_pairs, senders.size()));
         ++i) {
        const int tx = senders[i % senders.size()];
        const int rx =
            d_antennas[(i + i / std::lcm(senders.size(), d_antennas.size())) % d_antennas.size()];
        std::fill_n(reinterpret_cast<float*>(d_inverse.in()), 2 * n, 0.0F);
        for (std::size_t s = 0; s < placed.symbols.size(); ++s) {
            simd::multiply_conjugate_add(received(placed.symbols[s], rx),
                                         placed.group->pilots().sent(tx, static_cast<int>(s)),
                                         d_inverse.in(), n);
        }
        simd::add_power(d_inverse.execute(), &d_profile[n], d_profile.data(), n);
    }
    return d_profile.data();
}

// Filters the carriers that need it, and returns the share of the noise that is left. The delays
// are searched for once, since they last far longer than a frame.
double pilot_estimator::filter(const pilot_grid::placed_group& placed, gr_complex* taps)
{
    const std::vector<int>& determined = placed.group->determined();
    const bool has_gaps = determined.size() < d_grid.positions().size();
    const bool needs_noise =
        !d_settings.noise_var && placed.group->pilots().n_spare() < enough_spare_values;
    if (d_antennas.empty() || !(d_settings.smooth || has_gaps || needs_noise)) {
        return 1;
    }
    prolate_filter& filter = placed.group->filter();
    filter.load(taps, d_antennas);
    if (!d_delays) {
        d_delays = search_delays(filter, periodogram(placed), d_settings.fft_len,
                                 !d_settings.smooth && !has_gaps && d_groups->size() == 1);
    }
    const bool smooths = d_settings.smooth && d_delays->is_smooth;
    if (!has_gaps && !d_delays->is_smooth) {
        return 1;
    }
    const bool keeps_some = has_gaps && !smooths && !determined.empty();
    d_scratch.assign(taps, taps + (keeps_some ? n_taps() : 0));
    const prolate_filter::fit fit =
        filter.apply(d_delays->model, smooths || has_gaps ? taps : nullptr);
    for (std::size_t row = 0; row < d_scratch.size(); row += d_settings.fft_len) {
        for (const int position : determined) {
            taps[row + position] = d_scratch[row + position];
        }
    }
    if (d_delays->is_smooth) {
        d_beyond_delays += { fit.noise_var, 1 };
    }
    return smooths || determined.empty() ? fit.noise_share : 1;
}

noise_sample pilot_estimator::guard_noise() const
{
    noise_sample sum;
    for (const int symbol : d_groups->front().symbols) {
        for (int rx = 0; rx < d_settings.n_rx; ++rx) {
            for (const int position : d_grid.guards()) {
                sum += { std::norm(received(symbol, rx)[position]), 1 };
            }
        }
    }
    return sum;
}

int pilot_estimator::measure(const gr_complex* frame, int n_symbols)
{
    if (n_symbols <= n_sync_words()) {
        refuse("a frame has ", n_symbols, " symbols; it must have more than its ", n_sync_words(),
               " sync words");
    }
    d_frame = frame;
    d_groups = &d_grid.groups(n_symbols);
    d_phases.assign(n_symbols - n_sync_words(), 0);
    d_noise_var = 0;
    if (!is_known()) {
        return 1;
    }
    d_delays.reset();
    d_n_spare = 0;
    d_residual = d_beyond_delays = {};
    d_taps.resize(d_groups->size() * n_taps());
    d_noise_shares.clear();
    for (const pilot_grid::placed_group& placed : *d_groups) {
        gr_complex* taps = &d_taps[d_noise_shares.size() * n_taps()];
        solve(placed, taps);
        d_noise_shares.push_back(filter(placed, taps));
    }
    d_noise_var = d_settings.noise_var
                      ? *d_settings.noise_var
                      : estimate_noise(
                            d_n_spare, [&] { return d_residual; }, [&] { return d_beyond_delays; },
                            [&] { return guard_noise(); });

    const int n = d_settings.fft_len;
    const auto n_values = static_cast<double>(d_settings.n_rx * d_grid.positions().size());
    bool moves = false;
    for (tap_interpolator& interpolator : d_interpolators) {
        interpolator.clear();
    }
    for (std::size_t i = 0; i < d_groups->size(); ++i) {
        const auto& [symbols, group] = (*d_groups)[i];
        for (const int tx : group->senders()) {
            d_interpolators[tx].add(group->centre(tx, symbols) - n_sync_words(),
                                    { &d_taps[i * n_taps() + tx * n], d_settings.n_tx * n },
                                    d_noise_var * d_noise_shares[i] * group->noise_gain(tx) *
                                        n_values);
            moves = moves || d_interpolators[tx].size() > 1;
        }
    }
    return moves ? static_cast<int>(d_phases.size()) : 1;
}

void pilot_estimator::predict_pilots(int symbol, const gr_complex* taps)
{
    const int n = d_settings.fft_len;
    const std::vector<int>& positions = d_grid.known_positions(symbol);
    const int count = static_cast<int>(positions.size());
    const gr_complex* sent = d_grid.known_values(symbol);
    d_expected.resize(d_settings.n_rx * positions.size());
    d_scratch.resize(positions.size());
    for (int rx = 0; rx < d_settings.n_rx && count > 0; ++rx) {
        gr_complex* expected = &d_expected[rx * count];
        for (int tx = 0; tx < d_settings.n_tx; ++tx, taps += n) {
            simd::gather_multiply(taps, positions.data(), 1, sent + tx * count,
                                  tx == 0 ? expected : d_scratch.data(), count);
            if (tx > 0) {
                simd::add_scaled(d_scratch.data(), 1, expected, count);
            }
        }
    }
    d_expected_energy = simd::energy(d_expected.data(), d_settings.n_rx * count);
}

void pilot_estimator::read_phase(int symbol)
{
    const gr_complex* expected = d_expected.data();
    gr_complex correlation;
    for (int rx = 0; rx < d_settings.n_rx; ++rx) {
        const gr_complex* came = received(symbol, rx);
        for (const int k : d_grid.known_positions(symbol)) {
            correlation += came[k] * std::conj(*expected++);
        }
    }
    d_phase.add(correlation, d_expected_energy);
}

void pilot_estimator::finish(const std::vector<gr_complex*>& estimates)
{
    if (!is_known()) {
        std::fill_n(estimates[0], n_taps(), 0);
        return;
    }
    const int n = d_settings.fft_len;
    const std::vector<int>& first = d_groups->front().symbols;
    d_phase.start((first.front() + first.back()) / 2.0 - n_sync_words(), d_noise_var);
    for (std::size_t symbol = 0; symbol < d_phases.size(); ++symbol) {
        for (int tx = 0; tx < d_settings.n_tx && symbol < estimates.size(); ++tx) {
            d_interpolators[tx].taps_at(static_cast<double>(symbol), estimates[symbol] + tx * n,
                                        d_settings.n_tx * n);
        }
        if (d_settings.follow_phase) {
            const int index = n_sync_words() + static_cast<int>(symbol);
            if (symbol < estimates.size() || d_grid.sent(index) != d_grid.sent(index - 1)) {
                predict_pilots(index, estimates[std::min(symbol, estimates.size() - 1)]);
            }
            read_phase(index);
        }
    }
    if (d_settings.follow_phase) {
        d_phase.smooth(d_phases);
    }
}

} // namespace gr::vblast
