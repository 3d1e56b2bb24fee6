// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/tracking/phase_tracker.h"

#include "phy/phasors.h"

#include <utility>

namespace gr::vblast {
namespace {

// The priors, as deviations. The CFO that synchronisation leaves, in radians per symbol, has a part
// for a pulled oscillator and one that grows with the noise's amplitude. They and the two drifts
// were tuned on simulated radios, as in qa_link_impairments.py. The SFO is that of two crystals of
// 25 ppm.
constexpr double least_residual_cfo = 0.05;
constexpr double residual_cfo_by_noise = 0.2;
constexpr double cfo_drift = 1e-4;
constexpr double usual_sfo = 50e-6;
constexpr double timing_jitter = 2e-6; // of a symbol, per symbol
constexpr double sfo_drift = 1e-9;

// Under a burst the points miss by more than this many times the error power, which noise does in
// exp(-10) of single values. They then count that much less.
constexpr double burst_ratio = 10;

} // namespace

void phase_tracker::start(const training_field& training,
                          std::int64_t delay,
                          double relative_noise,
                          int symbol_len)
{
    const int n = training.fft_len();
    d_symbol_len = symbol_len;
    d_pivot = two_pi * (training.positions().front() + training.positions().back() - n) / (2 * n);
    d_start = d_now = training.centre() + static_cast<double>(delay);
    d_phase = { least_residual_cfo + residual_cfo_by_noise * std::sqrt(relative_noise),
                phase_wander, cfo_drift };
    d_delay = { usual_sfo * symbol_len, timing_jitter * symbol_len, sfo_drift * symbol_len };
}

void phase_tracker::retrain(const training_field& training, std::int64_t delay)
{
    advance_to(std::llround(training.centre()) + delay);
    d_start = d_now;
    d_phase.shift(-d_phase.value(), 0);
    d_delay.shift(-d_delay.value(), 0);
}

void phase_tracker::use_carriers(const carrier_plan& carriers)
{
    d_carriers = &carriers;
    d_phasors.resize(carriers.fft_len());
    d_ramp_delay.reset();
}

void phase_tracker::advance_to(std::int64_t offset)
{
    const auto now = static_cast<double>(offset);
    const double steps = (now - std::exchange(d_now, now)) / d_symbol_len;
    d_phase.advance(steps);
    d_delay.advance(steps);
}

// The mixture of d_ramp's two rows that undoes the phase and the delay. The delay moves slowly, so
// a first-order expansion about the last one that was computed in full serves for many symbols.
std::array<gr_complex, 2> phase_tracker::ramp_weights()
{
    constexpr double reach = 0.005; // samples; the expansion is then right to -78 dB
    const int n = d_carriers->fft_len();
    const int n_cells = d_carriers->n_cells();
    if (!d_ramp_delay || std::abs(delay() - *d_ramp_delay) > reach) {
        d_ramp_delay = delay();
        const double slope = two_pi * delay() / n;
        fill_phasors(d_phasors, -slope * n / 2, slope);
        d_ramp.resize(2 * static_cast<std::size_t>(n_cells));
        for (int cell = 0; cell < n_cells; ++cell) {
            const int k = d_carriers->positions()[cell];
            d_ramp[cell] = d_phasors[k];
            d_ramp[n_cells + cell] =
                d_phasors[k] * gr_complex(0, static_cast<float>(two_pi * (k - n / 2.0) / n));
        }
    }
    const gr_complex common = phasor(-phase());
    return { common, common * static_cast<float>(delay() - *d_ramp_delay) };
}

const gr_complex* phase_tracker::phasors_at(const std::vector<int>& cells)
{
    const auto [constant, linear] = ramp_weights();
    for (const int cell : cells) {
        d_phasors[cell] = constant * d_ramp[cell] + linear * d_ramp[d_carriers->n_cells() + cell];
    }
    return d_phasors.data();
}

const gr_complex* phase_tracker::phasors()
{
    const std::array<gr_complex, 2> weights = ramp_weights();
    simd::combine_rows(d_ramp.data(), weights.data(), 2, d_phasors.data(), d_carriers->n_cells());
    return d_phasors.data();
}

void phase_tracker::correct(const std::vector<int>& cells,
                            const complex_vector& received,
                            const gr_complex* phasors,
                            const complex_vector& expected,
                            double error_power)
{
    const int n = d_carriers->fft_len();
    const std::size_t n_cells = d_carriers->n_cells();
    const double per_carrier = -two_pi / n;
    std::complex<double> correlation;
    std::complex<double> moment;
    std::array<double, 3> weights{}; // times 1, the slope and its square
    double heard = 0;
    for (const int cell : cells) {
        gr_complex product;
        float weight = 0;
        float power = 0;
        for (std::size_t i = cell; i < received.size(); i += n_cells) {
            product += received[i] * std::conj(expected[i]);
            weight += std::norm(expected[i]);
            power += std::norm(received[i]);
        }
        heard += power;
        product *= phasors != nullptr ? phasors[cell] : 1;
        // Of the phase, with the delay.
        const double slope = per_carrier * (d_carriers->positions()[cell] - n / 2.0);
        correlation += product;
        moment += slope * std::complex<double>(product);
        weights = { weights[0] + weight, weights[1] + weight * slope,
                    weights[2] + weight * slope * slope };
    }
    const double size = std::sqrt(std::norm(correlation));
    if (!(size > 1e-6 * weights[0] && size < 1e6 * weights[0])) { // an erased symbol
        return;
    }
    const std::size_t n_values = received.size() / n_cells * cells.size();
    const double miss = (heard + weights[0] - 2 * size) / static_cast<double>(n_values);
    const double error_var = (miss > burst_ratio * error_power ? miss : error_power) / 2;
    d_phase.correct(std::arg(gr_complex(correlation / size)), error_var / weights[0]);
    const double spread = weights[2] - weights[1] * weights[1] / weights[0];
    if (spread > 1e-6 * weights[2]) {
        constexpr double linear_range = 2; // samples, beyond which the band's edges have wrapped
        const double error = (moment * std::conj(correlation)).imag() / size / spread;
        const ramp_filter before = d_delay;
        d_delay.correct(std::clamp(error, -linear_range, linear_range), error_var / spread);
        d_phase.shift(d_pivot * (d_delay.value() - before.value()),
                      d_pivot * (d_delay.rate() - before.rate()));
    }
}

} // namespace gr::vblast
