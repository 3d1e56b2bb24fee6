// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/sync/training_check.h"

#include "phy/phasors.h"

#include <limits>
#include <numeric>

namespace gr::vblast {
namespace {

constexpr float least_power = 1e-6F; // relative: no radio has an SNR above 60 dB

} // namespace

training_check::training_check(const known_part& known, int n_rx)
    : d_known(known),
      d_field(known.training),
      d_per_antenna(d_field.n_windows() * known.fft_len),
      d_demodulator(known.fft_len, known.prefix_len, n_rx),
      d_fit(d_field, n_rx),
      d_received(n_rx * static_cast<std::size_t>(d_per_antenna)),
      d_weights(n_rx)
{
    for (const delay_bands::band& band : d_field.bands()) {
        d_most_functions = std::max(d_most_functions, band.basis->size());
    }
}

void training_check::transform(const sample_stretch& samples,
                               const frame_sync& sync,
                               gr_complex* out)
{
    d_demodulator.start(sync);
    d_outputs.resize(samples.n_antennas());
    for (const symbol_place& window : d_field.windows()) {
        for (std::size_t rx = 0; rx < d_outputs.size(); ++rx) {
            d_outputs[rx] = out + rx * d_per_antenna;
        }
        d_demodulator.transform(samples, window, d_outputs);
        out += d_known.fft_len;
    }
}

void training_check::pool_energies()
{
    const int n_values = d_field.n_windows() * static_cast<int>(d_field.positions().size());
    d_result.power = 0;
    d_n_live = 0;
    for (std::size_t rx = 0; rx < d_weights.size(); ++rx) {
        const float power =
            d_field.solver().energy(&d_received[rx * d_per_antenna]) / static_cast<float>(n_values);
        const bool is_live = power > 1e-30F && power < 1e30F;
        d_weights[rx] = is_live ? 1 / power : 0;
        d_result.power += is_live ? power : 0;
        d_n_live += is_live ? 1 : 0;
    }
    d_window_energy.assign(d_field.n_windows(), 0);
    d_coefficient_energy.assign(d_field.bands().n_coefficients(), 0);
    d_spare_energy = 0;
    for (std::size_t rx = 0; rx < d_weights.size(); ++rx) {
        if (d_weights[rx] == 0) {
            continue;
        }
        const float weight = d_weights[rx] / static_cast<float>(d_n_live);
        const training_fit::parts& own = d_fit.antennas()[rx];
        for (int window = 0; window < d_field.n_windows(); ++window) {
            d_window_energy[window] +=
                weight * d_field.solver().energy(
                             &d_received[rx * d_per_antenna + window * d_known.fft_len], window);
        }
        for (std::size_t i = 0; i < own.coefficients.size(); ++i) {
            d_coefficient_energy[i] += weight * std::norm(own.coefficients[i]);
        }
        d_spare_energy += d_field.solver().n_spare() > 0 ? weight * d_fit.residual_energy(own) : 0;
    }
    // Unless the training is orthogonal, the coefficients add up to their part only on average.
    const auto total = [](const std::vector<float>& v) {
        return std::accumulate(v.begin(), v.end(), 0.0);
    };
    const double to_part = std::max(total(d_window_energy) - d_spare_energy, 0.0) /
                           std::max(total(d_coefficient_energy), 1e-30);
    const int stride = d_most_functions + 1;
    d_energy_before.assign(d_field.n_tx() * static_cast<std::size_t>(stride), 0);
    d_count_before.assign(d_energy_before.size(), 0);
    for (const auto& [basis, tx, first] : d_field.bands()) {
        double energy = 0;
        for (int i = 0; i < d_most_functions; ++i) {
            energy += i < basis->size() ? to_part * d_coefficient_energy[first + i] : 0;
            d_energy_before[tx * stride + i + 1] += energy;
            d_count_before[tx * stride + i + 1] += std::min(i + 1, basis->size());
        }
    }
}

// The negative log-likelihood if the first coefficients are channel, with a power for each
// transmitter, and all else is noise. Any signal that repeats as the training does leaves no
// spare energy, so the noise is never taken to be less than the later coefficients show.
float training_check::cost_with(int n_functions, float& residual) const
{
    const int stride = d_most_functions + 1;
    double tail = 0;
    int n_tail = 0;
    for (int row = 0; row < d_field.n_tx() * stride; row += stride) {
        tail += d_energy_before[row + d_most_functions] - d_energy_before[row + n_functions];
        n_tail += d_count_before[row + d_most_functions] - d_count_before[row + n_functions];
    }
    const int n_noise = n_tail + d_field.solver().n_spare();
    residual = static_cast<float>(std::max({ n_noise > 0 ? (tail + d_spare_energy) / n_noise : 1,
                                             tail / std::max(n_tail, 1), double{ least_power } }));
    float cost = static_cast<float>(n_noise) * std::log(residual);
    for (int row = 0; row < d_field.n_tx() * stride; row += stride) {
        const auto count = static_cast<float>(d_count_before[row + n_functions]);
        cost += count *
                std::log(std::max(static_cast<float>(d_energy_before[row + n_functions]) / count,
                                  residual));
    }
    return cost;
}

const training_check::result& training_check::test(const sample_stretch& samples,
                                                   const frame_sync& sync)
{
    transform(samples, sync, d_received.data());
    d_fit.fit(d_received.data());
    d_result = {};
    pool_energies();
    if (d_n_live == 0) {
        return d_result;
    }
    const auto n_used = static_cast<float>(d_field.positions().size());
    float as_noise = 0;
    for (const float energy : d_window_energy) {
        as_noise += n_used * std::log(std::max(energy / n_used, least_power));
    }
    d_result.gain = std::numeric_limits<float>::lowest();
    // A quarter of the functions is left to show the noise. The counts lie 0.7 dB apart.
    const int most = d_most_functions < 4 ? d_most_functions : d_most_functions * 3 / 4;
    for (int count = 1; count <= most; count += 1 + count / 6) {
        float residual = 0;
        if (const float gain = as_noise - cost_with(count, residual); gain > d_result.gain) {
            d_result = { gain, residual, d_result.power, count };
        }
    }
    return d_result;
}

// Power that is uneven over the carriers, or correlated among the antennas, has fewer degrees of
// freedom than values. Choosing each transmitter's delay and power explains a little by itself.
float training_check::evidence(float enough) const
{
    if (!(d_result.gain > 0)) {
        return 0;
    }
    const int n = d_known.fft_len;
    std::vector<float> spectrum(n);
    std::vector<float> weights;
    for (std::size_t rx = 0; rx < d_weights.size(); ++rx) {
        weights.assign(n, d_weights[rx]);
        for (int window = 0; window < d_field.n_windows() && d_weights[rx] > 0; ++window) {
            simd::add_power(&d_received[rx * d_per_antenna + window * n], weights.data(),
                            spectrum.data(), n);
        }
    }
    float sum = 0;
    float squares = 0;
    for (const int k : d_field.positions()) {
        sum += spectrum[k];
        squares += spectrum[k] * spectrum[k];
    }
    const float for_one =
        d_result.gain * sum * sum / (squares * static_cast<float>(d_field.positions().size()));
    const auto by_choice = static_cast<float>(d_field.n_tx());
    if (for_one - by_choice >= enough) {
        return for_one - by_choice;
    }
    std::vector<float> norms;
    float overlap = 0;
    for (std::size_t a = 0; a < d_weights.size(); ++a) {
        const gr_complex* own = &d_received[a * d_per_antenna];
        norms.push_back(d_weights[a] > 0 ? 1 / std::sqrt(simd::energy(own, d_per_antenna)) : 0);
        for (std::size_t b = 0; b < a && norms[a] > 0; ++b) {
            if (norms[b] > 0) {
                overlap +=
                    2 * std::norm(simd::dot(own, &d_received[b * d_per_antenna], d_per_antenna) *
                                  norms[a] * norms[b]);
            }
        }
    }
    const auto n_live = static_cast<float>(d_n_live);
    return for_one * n_live * n_live / (n_live + overlap) - by_choice;
}

float training_check::residual_with(int n_functions) const
{
    float residual = 0;
    cost_with(n_functions, residual);
    return residual;
}

} // namespace gr::vblast
