// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/sync/training_correlator.h"

#include "phy/phasors.h"

#include <numeric>

namespace gr::vblast {
namespace {

// Symbols whose powers differ by less than this share, 0.2 dB, share one normalisation.
constexpr float same_power = 0.05F;

int power_of_two_from(int n)
{
    int power = 1;
    while (power < n) {
        power *= 2;
    }
    return power;
}

} // namespace

float largest_of(const float* values, int n)
{
    float largest = 0;
#pragma omp simd reduction(max : largest)
    for (int i = 0; i < n; ++i) {
        largest = values[i] > largest ? values[i] : largest;
    }
    return largest;
}

void sliding_sums(const std::vector<float>& values, int width, std::vector<float>& sums)
{
    sums.resize(values.size() + 1 - width);
    float running = std::accumulate(values.begin(), values.begin() + width, 0.0F);
    sums[0] = running;
    for (std::size_t i = 1; i < sums.size(); ++i) {
        running += values[i + width - 1] - values[i - 1];
        sums[i] = running;
    }
}

training_correlator::training_correlator(const known_part& known, int n_lags)
    : d_n_lags(n_lags),
      d_n_samples(known.training_end() - known.training_begin() + n_lags - 1),
      d_fill(known.fill()),
      d_fft(power_of_two_from(d_n_samples), fft_plan::forward),
      d_ifft(d_fft.size(), fft_plan::inverse),
      d_phasors(d_n_samples),
      d_ones(d_fft.size(), 1),
      d_energy_before(d_n_samples + 1)
{
    const int size = d_fft.size();
    const int n = known.fft_len;
    const int begin = known.training_begin();
    for (int tx = 0; tx < known.training.n_tx(); ++tx) {
        complex_vector wave = known.waveform(tx, 1);
        const int length = known.training_end() - begin;
        const float rms =
            std::sqrt(simd::energy(&wave[begin], length) / static_cast<float>(length));
        simd::scale(&wave[begin], 1 / rms, &wave[begin], length);
        std::fill(std::copy_n(&wave[begin], length, d_fft.in()), d_fft.in() + size, 0.0F);
        simd::scale(d_fft.execute(), 1 / static_cast<float>(size),
                    d_templates.emplace_back(size).data(), size);

        std::vector<segment> envelope;
        int done = begin;
        for (const symbol_place& window : known.training.windows()) {
            const int offset = static_cast<int>(window.offset);
            const segment own{ std::max(offset - window.prefix_len, done) - begin,
                               offset + n - begin,
                               simd::energy(&wave[offset], n) / static_cast<float>(n) };
            done = offset + n;
            if (!envelope.empty() && envelope.back().end == own.begin &&
                std::abs(envelope.back().power - own.power) < same_power * own.power) {
                envelope.back().end = own.end;
            } else if (own.power > 0) {
                envelope.push_back(own);
            }
        }
        const auto alike = [](const segment& a, const segment& b) {
            return a.begin == b.begin && a.end == b.end &&
                   std::abs(a.power - b.power) < same_power * a.power;
        };
        if (d_envelopes.empty() ||
            !std::equal(envelope.begin(), envelope.end(), d_envelopes.back().begin(),
                        d_envelopes.back().end(), alike)) {
            d_envelopes.push_back(std::move(envelope));
        }
        d_envelope_of.push_back(static_cast<int>(d_envelopes.size()) - 1);
    }
}

double training_correlator::bin_width() const { return two_pi / d_fft.size(); }

// The samples have an energy of 1.
void training_correlator::weigh_lags(const gr_complex* samples, std::vector<float>& weights)
{
    constexpr float rounding = 1e-7F; // of the FFT, which silence must not magnify
    d_powers.assign(d_n_samples, 0);
    simd::add_power(samples, d_ones.data(), d_powers.data(), d_n_samples);
    double running = 0;
    for (int i = 0; i < d_n_samples; ++i) {
        running += d_powers[i];
        d_energy_before[i + 1] = running;
    }
    weights.assign(d_envelopes.size() * d_n_lags, rounding);
    float* own = weights.data();
    for (const std::vector<segment>& envelope : d_envelopes) {
        for (const auto [begin, end, power] : envelope) {
            for (int lag = 0; lag < d_n_lags; ++lag) {
                own[lag] += power * static_cast<float>(d_energy_before[lag + end] -
                                                       d_energy_before[lag + begin]);
            }
        }
        own += d_n_lags;
    }
    for (float& weight : weights) {
        weight = 1 / weight;
    }
}

void training_correlator::load(const sample_stretch& samples, std::int64_t first, double frequency)
{
    fill_phasors(d_phasors, 0, -frequency);
    d_antennas.resize(std::max<std::size_t>(d_antennas.size(), samples.n_antennas()));
    d_n_live = 0;
    d_power = 0;
    gr_complex* in = d_fft.in();
    for (int rx = 0; rx < samples.n_antennas(); ++rx) {
        const gr_complex* x = samples.at(rx, first);
        const gr_complex mean = simd::mean(x, d_n_samples);
        simd::offset_multiply(x, mean, d_phasors.data(), in, d_n_samples);
        const float energy = simd::energy(in, d_n_samples);
        if (!(energy > 1e-30F + 1e-11F * static_cast<float>(d_n_samples) * std::norm(mean))) {
            continue;
        }
        d_power += energy / static_cast<float>(d_n_samples);
        simd::scale(in, 1 / std::sqrt(energy), in, d_n_samples);
        std::fill_n(reinterpret_cast<float*>(in + d_n_samples), 2 * (d_fft.size() - d_n_samples),
                    0.0F);
        antenna& own = d_antennas[d_n_live++];
        weigh_lags(in, own.weights);
        const gr_complex* bins = d_fft.execute();
        own.spectrum.assign(bins, bins + d_fft.size());
    }
}

const std::vector<float>& training_correlator::spectrum()
{
    const int size = d_fft.size();
    d_result.assign(size, 0);
    d_powers.assign(size, 1 / static_cast<float>(size * std::max(d_n_live, 1)));
    for (int rx = 0; rx < d_n_live; ++rx) {
        simd::add_power(d_antennas[rx].spectrum.data(), d_powers.data(), d_result.data(), size);
    }
    return d_result;
}

const std::vector<float>& training_correlator::profile(int shift)
{
    const int size = d_fft.size();
    const int wrapped = (shift % size + size) % size;
    const auto n_tx = static_cast<float>(d_templates.size());
    // The highest of some hundred lags in noise: each is a sum of n_tx exponential values, with
    // three deviations and a term for the long tail.
    const float by_chance = (n_tx + 3 * std::sqrt(n_tx) + 4) / d_fill;
    d_result.assign(d_n_lags, 0);
    float total_weight = 0;
    for (int rx = 0; rx < d_n_live; ++rx) {
        const antenna& heard = d_antennas[rx];
        d_own.assign(d_n_lags, 0);
        for (std::size_t tx = 0; tx < d_templates.size(); ++tx) {
            const gr_complex* sent = d_templates[tx].data();
            const int n = size - wrapped;
            simd::multiply_conjugate(&heard.spectrum[wrapped], sent, d_ifft.in(), n);
            simd::multiply_conjugate(heard.spectrum.data(), sent + n, d_ifft.in() + n, wrapped);
            simd::add_power(d_ifft.execute(), &heard.weights[d_envelope_of[tx] * d_n_lags],
                            d_own.data(), d_n_lags);
        }
        const float weight =
            std::max(largest_of(d_own.data(), d_n_lags) - by_chance, by_chance / 2);
        for (int lag = 0; lag < d_n_lags; ++lag) {
            d_result[lag] += weight * d_own[lag];
        }
        total_weight += weight;
    }
    const float scale = 1 / std::max(total_weight, 1e-9F);
    for (float& value : d_result) {
        value *= scale;
    }
    return d_result;
}

} // namespace gr::vblast
