// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/refinement/gain_tracks.h"

#include "phy/estimation/track_smoother.h"
#include "phy/phasors.h"

namespace gr::vblast {
namespace {

// A gain stays within 35 dB, as a natural logarithm. A symbol whose power changes by more than
// -20 or +30 dB in one step has vanished or is a burst, and tells nothing.
constexpr double largest_log_gain = 4;
constexpr float least_power_change = 1e-2F;
constexpr float most_power_change = 1e3F;
// A change of this many times its variance is a jump. Chance gives one in exp(-8) of the symbols.
constexpr float jump_ratio = 8;
// The loops for causal tracking, tuned on simulated Doppler, as in bench/refinement.py. The CFO is
// a mean over the last symbols, with steps of bounded size, and the delay has a second-order loop.
constexpr double cfo_memory = 16;
constexpr double largest_cfo_step = 0.1;
constexpr double delay_gain = 0.3;
constexpr double delay_rate_gain = 0.02;

} // namespace

void gain_tracks::track::reset(std::size_t n_symbols)
{
    size.assign(n_symbols, 0);
    phase = precisions = size;
    phase_slope = 0;
}

gr_complex gain_tracks::track::at(int symbol) const
{
    return std::exp(
               static_cast<float>(std::clamp(size[symbol], -largest_log_gain, largest_log_gain))) *
           phasor(phase[symbol]);
}

// `change` is relative.
void gain_tracks::track::move(int symbol, gr_complex change, double precision)
{
    const float power = std::norm(1.0F + change);
    const bool is_usable = power > least_power_change && power < most_power_change;
    size[symbol] += is_usable ? std::log(power) / 2 : 0;
    phase[symbol] += is_usable ? std::arg(1.0F + change) : 0;
    precisions[symbol] = is_usable ? precision : 0;
}

void gain_tracks::track::carry_on(int symbol, double elapsed)
{
    size[symbol] = size[symbol - 1];
    phase[symbol] = phase[symbol - 1] + phase_slope * elapsed;
}

void gain_tracks::track::smooth(const std::vector<double>& times)
{
    smooth_track(times, precisions, size);
    phase_slope = smooth_track(times, precisions, phase);
}

void gain_tracks::restart(const symbol_grid& grid, const std::vector<double>& stream_offsets)
{
    d_common.reset(grid.times.size());
    d_transmitters.assign(grid.n_tx, d_common);
    d_receivers.assign(grid.n_rx, d_common);
    d_delay.assign(grid.times.size(), 0);
    d_delay_slope = 0;
    d_ramp_delay.reset();
    for (std::size_t tx = 0; tx < stream_offsets.size(); ++tx) {
        track& own = d_transmitters[tx];
        own.phase_slope = stream_offsets[tx];
        std::transform(grid.times.begin(), grid.times.end(), own.phase.begin(),
                       [&](double time) { return own.phase_slope * time; });
    }
}

void gain_tracks::start(const symbol_grid& grid, const channel_tracker& first_pass)
{
    std::vector<double> offsets = first_pass.sender_cfos();
    for (double& offset : offsets) {
        offset *= grid.symbol_len;
    }
    restart(grid, offsets);
    const std::vector<channel_tracker::record>& history = first_pass.history();
    for (int symbol = grid.n_training; symbol < grid.n_symbols(); ++symbol) {
        const auto record =
            history.end() - grid.n_unknown + (grid.index_of(symbol) - grid.first_index);
        d_common.phase[symbol] = record->phase;
        d_delay[symbol] = record->delay;
        for (int tx = 0; tx < grid.n_tx; ++tx) {
            track& own = d_transmitters[tx];
            own.size[symbol] = std::log(std::abs(record->gains.at(tx)));
            own.phase[symbol] =
                own.phase[symbol - 1] +
                std::remainder(std::arg(record->gains.at(tx)) - own.phase[symbol - 1], two_pi);
        }
    }
}

void gain_tracks::align(
    const symbol_grid& grid, int symbol, int rx, const gr_complex* from, gr_complex* to)
{
    if (d_ramp_delay != d_delay[symbol]) {
        const int n = grid.carriers->fft_len();
        const double slope = two_pi * d_delay[symbol] / n;
        d_ramp_delay = d_delay[symbol];
        d_phasors.resize(n);
        fill_phasors(d_phasors, -slope * n / 2, slope);
        d_ramp.resize(grid.n_cells);
        std::transform(grid.carriers->positions().begin(), grid.carriers->positions().end(),
                       d_ramp.begin(), [&](int k) { return d_phasors[k]; });
    }
    const track& own = d_receivers[rx];
    const float size = std::exp(-static_cast<float>(
        std::clamp(d_common.size[symbol] + own.size[symbol], -largest_log_gain, largest_log_gain)));
    simd::multiply(from, d_ramp.data(), to, grid.n_cells);
    simd::scale(to, size * phasor(-d_common.phase[symbol] - own.phase[symbol]), to, grid.n_cells);
}

void gain_tracks::align(symbol_grid& grid, int symbol)
{
    for (int rx = 0; rx < grid.n_rx; ++rx) {
        align(grid, symbol, rx, grid.received.at(symbol, rx), grid.aligned.at(symbol, rx));
    }
}

// Splits a symbol into what is expected, in d_expected, and the weighted residual, in d_weighted.
void gain_tracks::separate(const symbol_grid& grid, int symbol)
{
    const int size = grid.n_rx * grid.n_cells;
    d_weighted.resize(size);
    d_expected.resize(size);
    d_scaled.resize(grid.n_cells);
    grid.weighted_residual(symbol, d_weighted.data());
    std::transform(grid.aligned.at(symbol), grid.aligned.at(symbol) + size,
                   grid.residual.at(symbol), d_expected.begin(), std::minus());
}

gain_tracks::correlation
gain_tracks::correlate(const symbol_grid& grid, int symbol, int rx, const gr_complex* expected)
{
    const int n = grid.n_cells;
    simd::multiply(expected, grid.weights.at(symbol), d_scaled.data(), n);
    return { simd::dot(&d_weighted[rx * n], expected, n),
             simd::dot(d_scaled.data(), expected, n).real() };
}

// After separate(), whose results it whitens.
gain_tracks::symbol_fit gain_tracks::measure(const symbol_grid& grid, int symbol)
{
    const int n = grid.n_cells;
    grid.whiten(symbol, d_weighted.data(), n);
    grid.whiten(symbol, d_expected.data(), n);
    simd::assign_zeros(d_phasors, 2 * static_cast<std::size_t>(n));
    gr_complex* products = d_phasors.data();
    gr_complex* energies = products + n;
    for (int rx = 0; rx < grid.n_rx; ++rx) {
        simd::multiply_conjugate_add(&d_weighted[rx * n], &d_expected[rx * n], products, n);
        simd::multiply_conjugate_add(&d_expected[rx * n], &d_expected[rx * n], energies, n);
    }
    simd::multiply(energies, grid.weights.at(symbol), energies, n);
    symbol_fit found{ { simd::sum(products, n), simd::sum(energies, n).real() } };
    const auto fft_len = static_cast<float>(grid.carriers->fft_len());
    const float common_phase = found.all.change().imag();
    float moment = 0;
    float lever = 0;
    for (int cell = 0; cell < n; ++cell) {
        const float slope = static_cast<float>(two_pi) *
                            (0.5F - static_cast<float>(grid.carriers->positions()[cell]) / fft_len);
        moment += slope * (products[cell].imag() - common_phase * energies[cell].real());
        lever += slope * slope * energies[cell].real();
    }
    found.delay = lever > 0 ? std::clamp(moment / lever, -1.0F, 1.0F) : 0;
    found.delay_energy = lever;
    return found;
}

void gain_tracks::fit(const symbol_grid& grid, const channel_smoother& channel, side which)
{
    const int n = grid.n_cells;
    std::vector<track>& tracks = which == side::receivers ? d_receivers : d_transmitters;
    const bool fits_each = which != side::common && tracks.size() > 1;
    std::vector<correlation> own(tracks.size());
    std::vector<double> delay_precisions(grid.n_symbols());
    d_taps.resize(static_cast<std::size_t>(grid.n_rx) * grid.n_tx * n);
    for (int symbol = 0; symbol < grid.n_symbols(); ++symbol) {
        separate(grid, symbol);
        correlation all;
        std::fill(own.begin(), own.end(), correlation{});
        // A slight error in one antenna's gain would undo the nulling of an interferer.
        for (int rx = 0; rx < grid.n_rx && which == side::receivers && !grid.whiteners[symbol];
             ++rx) {
            own[rx] = correlate(grid, symbol, rx, &d_expected[rx * n]);
            all += own[rx];
        }
        const symbol_fit found = measure(grid, symbol);
        const double per_energy = 2 / grid.noise[symbol];
        d_common.move(symbol, found.all.change(), per_energy * found.all.energy);
        d_delay[symbol] += found.delay;
        delay_precisions[symbol] = per_energy * found.delay_energy;
        if (!fits_each) {
            continue;
        }
        if (which == side::transmitters) {
            channel.taps_at(symbol, d_taps.data());
            for (int tx = 0; tx < grid.n_tx; ++tx) {
                grid.whiten(symbol, &d_taps[tx * n], grid.n_tx * n);
                for (int rx = 0; rx < grid.n_rx; ++rx) {
                    gr_complex* contribution = &d_taps[(rx * grid.n_tx + tx) * n];
                    simd::multiply(contribution, grid.radiated.at(symbol, tx), contribution, n);
                    own[tx] += correlate(grid, symbol, rx, contribution);
                }
            }
            all = found.all;
        }
        for (std::size_t i = 0; i < tracks.size(); ++i) {
            tracks[i].move(symbol, (1.0F + own[i].change()) / (1.0F + all.change()) - 1.0F,
                           per_energy * own[i].energy);
        }
    }
    d_common.smooth(grid.times);
    d_delay_slope = smooth_track(grid.times, delay_precisions, d_delay);
    for (std::size_t i = 0; i < tracks.size() && fits_each; ++i) {
        tracks[i].smooth(grid.times);
    }
}

void gain_tracks::predict(const symbol_grid& grid, int symbol)
{
    const double elapsed = grid.times[symbol] - grid.times[symbol - 1];
    d_common.carry_on(symbol, elapsed);
    d_delay[symbol] = d_delay[symbol - 1] + d_delay_slope * elapsed;
    for (std::vector<track>* tracks : { &d_transmitters, &d_receivers }) {
        for (track& own : *tracks) {
            own.carry_on(symbol, elapsed);
        }
    }
}

// A few pilots count only as far as the gain may have wandered, unless they show a jump. The size
// follows only jumps: the channel's filter would otherwise never see its own size, and let it
// decay.
void gain_tracks::correct(const symbol_grid& grid, int symbol, bool by_decisions)
{
    constexpr auto wander =
        static_cast<float>(phase_tracker::phase_wander * phase_tracker::phase_wander);
    separate(grid, symbol);
    const symbol_fit found = measure(grid, symbol);
    const float variance = grid.noise[symbol] / std::max(found.all.energy, 1e-20F);
    const gr_complex change = found.all.change();
    const bool is_jump = std::norm(change) > jump_ratio * (variance + wander);
    const float share = is_jump ? 1 : wander / (wander + variance / 2);
    d_common.move(symbol, is_jump ? change : gr_complex(0, share * change.imag()), 0);
    if (by_decisions) {
        const double lately = 1 / std::min(grid.times[symbol] + 2, cfo_memory);
        const double rotation = d_common.phase[symbol] - d_common.phase[symbol - 1];
        d_common.phase_slope +=
            lately * std::clamp(rotation / (grid.times[symbol] - grid.times[symbol - 1]) -
                                    d_common.phase_slope,
                                -largest_cfo_step, largest_cfo_step);
        d_delay[symbol] += delay_gain * found.delay;
        d_delay_slope += delay_rate_gain * found.delay;
    }
}

} // namespace gr::vblast
