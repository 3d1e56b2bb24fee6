// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// What the unit tests share: seeded signals, and a small channel.

#include "phy/phasors.h"
#include "phy/sample_history.h"

#include <hwy/targets.h>

#include <numeric>
#include <random>

namespace gr::vblast::qa {

using antennas = std::vector<complex_vector>;

inline complex_vector gaussian(std::size_t n, unsigned seed, float rms = 1)
{
    std::mt19937 random(seed);
    std::normal_distribution<float> part;
    const float deviation = rms * std::sqrt(0.5F); // which may be 0
    complex_vector values(n);
    for (gr_complex& value : values) {
        value.real(deviation * part(random));
        value.imag(deviation * part(random));
    }
    return values;
}

// Points of unit size, at random phases.
inline complex_vector random_phasors(std::size_t n, unsigned seed)
{
    complex_vector values = gaussian(n, seed);
    for (gr_complex& value : values) {
        value /= std::abs(value);
    }
    return values;
}

inline std::vector<int> consecutive(int first, int count)
{
    std::vector<int> values(count);
    std::iota(values.begin(), values.end(), first);
    return values;
}

inline std::vector<std::uint8_t> random_bytes(std::size_t n, unsigned seed, unsigned mask = 0xff)
{
    std::mt19937 random(seed);
    std::vector<std::uint8_t> bytes(n);
    std::generate(bytes.begin(), bytes.end(), [&] { return random() & mask; });
    return bytes;
}

// A strong path and a weak one between each pair of antennas, after `lead` samples of silence.
inline antennas
through_channel(const antennas& sent, int n_rx, int lead, double frequency, float noise_rms)
{
    const int n = static_cast<int>(sent[0].size());
    antennas heard;
    complex_vector phasors(lead + n + 2);
    fill_phasors(phasors, 0, frequency);
    for (int rx = 0; rx < n_rx; ++rx) {
        complex_vector& own = heard.emplace_back(gaussian(phasors.size(), rx, noise_rms));
        for (std::size_t tx = 0; tx < sent.size(); ++tx) {
            simd::add_scaled(sent[tx].data(), phasor(two_pi * rx * static_cast<double>(tx) / n_rx),
                             &own[lead], n);
            simd::add_scaled(sent[tx].data(), 0.3F * phasor(rx + 2.0 * static_cast<double>(tx)),
                             &own[lead + 2], n);
        }
        simd::multiply(own.data(), phasors.data(), own.data(), static_cast<int>(own.size()));
    }
    return heard;
}

inline std::vector<const gr_complex*> pointers(const antennas& samples, std::size_t first = 0)
{
    std::vector<const gr_complex*> rows;
    for (const complex_vector& row : samples) {
        rows.push_back(&row[first]);
    }
    return rows;
}

inline sample_stretch stretch_of(const antennas& samples)
{
    sample_stretch stretch(static_cast<int>(samples.size()));
    stretch.extend(static_cast<std::int64_t>(samples[0].size()));
    for (int rx = 0; rx < stretch.n_antennas(); ++rx) {
        std::copy(samples[rx].begin(), samples[rx].end(), stretch.at(rx, 0));
    }
    return stretch;
}

inline float distance(const complex_vector& a, const complex_vector& b)
{
    float largest = a.size() == b.size() ? 0 : 1e9F;
    for (std::size_t i = 0; i < a.size() && i < b.size(); ++i) {
        largest = std::max(largest, std::abs(a[i] - b[i]));
    }
    return largest;
}

// Runs a test on each instruction set that this machine has.
template <class Test>
void on_every_target(const Test& test)
{
    for (std::int64_t left = hwy::SupportedTargets(); left != 0; left &= left - 1) {
        hwy::SetSupportedTargetsForTest(left);
        test();
    }
    hwy::SetSupportedTargetsForTest(0);
}

} // namespace gr::vblast::qa
