// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/ofdm/tone.h"

#include "phy/phasors.h"

namespace gr::vblast {
namespace {

// The frequency that is left in sums [rx][segment], in radians per segment. Each lag settles the
// ambiguity of the next; two thirds of the length comes closest to the Cramer-Rao bound.
double phase_per_segment(const complex_vector& sums, int n_segments)
{
    double rotation = 0;
    const int longest = 2 * n_segments / 3;
    for (int lag = 1, done = 0; done < longest; done = lag, lag = std::min(3 * lag, longest)) {
        std::complex<double> product;
        for (std::size_t first = 0; first < sums.size(); first += n_segments) {
            product += simd::dot(&sums[first + lag], &sums[first], n_segments - lag);
        }
        rotation += std::arg(product * std::polar(1.0, -rotation * lag)) / lag;
    }
    return rotation;
}

} // namespace

void tone::fill(complex_vector& wave, std::int64_t first) const
{
    fill_phasors(wave, frequency * static_cast<double>(first - origin), frequency);
}

// Everything is taken about its mean, so that DC does not disturb the fit.
void tone::fit(const sample_stretch& samples, std::int64_t from, std::int64_t to)
{
    const int n = static_cast<int>(to - from);
    // Segments of about 256 samples resolve the rough frequency's error; 6 give two lags.
    const int n_segments = std::clamp(n / 256, std::min(n, 6), 64);
    const int length = n / n_segments;
    origin = from;
    holds_until = to + n / 8;
    complex_vector wave(n);
    fill(wave, from);
    complex_vector sums;
    for (int rx = 0; rx < samples.n_antennas(); ++rx) {
        const gr_complex* x = samples.at(rx, from);
        const gr_complex mean = simd::mean(x, n);
        for (int i = 0; i < n_segments * length; i += length) {
            sums.push_back((simd::dot(x + i, &wave[i], length) -
                            mean * std::conj(simd::sum(&wave[i], length))) /
                           static_cast<float>(length));
        }
    }
    frequency += phase_per_segment(sums, n_segments) / length;

    fill(wave, from);
    const gr_complex total = simd::sum(wave.data(), n);
    // A tone that is nearly DC keeps a hundredth of its energy, which bounds its amplitude.
    const float energy = std::max(static_cast<float>(n) - std::norm(total) / n, 0.01F * n);
    amplitudes.resize(samples.n_antennas());
    for (int rx = 0; rx < samples.n_antennas(); ++rx) {
        const gr_complex* x = samples.at(rx, from);
        amplitudes[rx] =
            (simd::dot(x, wave.data(), n) - simd::mean(x, n) * std::conj(total)) / energy;
    }
}

void tone::subtract_from(sample_stretch& samples) const
{
    complex_vector wave(samples.end() - samples.begin());
    fill(wave, samples.begin());
    for (int rx = 0; rx < samples.n_antennas(); ++rx) {
        simd::add_scaled(wave.data(), -amplitudes[rx], samples.at(rx, samples.begin()),
                         static_cast<int>(wave.size()));
    }
}

} // namespace gr::vblast
