// SPDX-License-Identifier: GPL-3.0-or-later
#include "channel/clock_offset.h"

#include "phy/phasors.h"

#include <gnuradio/fft/window.h>

#include <array>

namespace gr::vblast {
namespace {

constexpr int n_phases = 1024;
constexpr int filter_len = 2 * clock_offset::look_ahead;

} // namespace

clock_offset::clock_offset(int n_antennas, double ppm)
    : d_excess(ppm * 1e-6), d_history(n_antennas, 2 * filter_len)
{
    const std::vector<float> window = fft::window::kaiser(filter_len * n_phases + 1, 6.0);
    for (int phase = 0; phase <= n_phases; ++phase) {
        for (int tap = 0; tap < filter_len; ++tap) {
            const int step = (tap + 1) * n_phases - phase;
            const double x = two_pi / 2 * (static_cast<double>(step) / n_phases - look_ahead);
            const auto weight = static_cast<float>(window[step] * (x == 0 ? 1 : std::sin(x) / x));
            d_filters.insert(d_filters.end(), 2, weight); // for the real and the imaginary part
        }
    }
}

void clock_offset::resample(std::vector<std::vector<gr_complex>>& antennas, int count)
{
    std::vector<const gr_complex*> inputs;
    inputs.reserve(antennas.size());
    for (const auto& samples : antennas) {
        inputs.push_back(samples.data());
    }
    d_history.add(inputs, count);
    for (auto& samples : antennas) {
        samples.clear();
    }
    while (d_index + look_ahead < d_history.end()) {
        const float* filter = &d_filters[std::lround(d_fraction * n_phases) * 2 * filter_len];
        for (int a = 0; a < d_history.n_antennas(); ++a) {
            const auto* x =
                reinterpret_cast<const float*>(d_history.at(a, d_index + 1 - look_ahead));
            std::array<float, 8> sums{};
            for (int i = 0; i < 2 * filter_len; i += 8) {
                for (int lane = 0; lane < 8; ++lane) {
                    sums[lane] += filter[i + lane] * x[i + lane];
                }
            }
            antennas[a].emplace_back(sums[0] + sums[2] + sums[4] + sums[6],
                                     sums[1] + sums[3] + sums[5] + sums[7]);
        }
        d_fraction += d_excess;
        const double whole = std::floor(d_fraction);
        d_index += 1 + static_cast<int>(whole);
        d_fraction -= whole;
    }
}

} // namespace gr::vblast
