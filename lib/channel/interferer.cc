// SPDX-License-Identifier: GPL-3.0-or-later
#include "channel/interferer.h"

#include "detector/arguments.h"

#include <gnuradio/fft/window.h>

#include <algorithm>
#include <numeric>

namespace gr::vblast {
namespace {

// A windowed sinc of unit energy, whose edges take about a fifth of the band.
std::vector<float> low_pass(double bandwidth)
{
    const int half = bandwidth < 1 ? static_cast<int>(std::ceil(8 / bandwidth)) : 1;
    std::vector<float> taps = fft::window::hamming(2 * half + 1);
    for (int i = 0; i <= 2 * half; ++i) {
        const double angle = two_pi / 2 * bandwidth * (i - half);
        taps[i] *= static_cast<float>(i == half ? 1 : std::sin(angle) / angle);
    }
    const float norm = std::sqrt(std::inner_product(taps.begin(), taps.end(), taps.begin(), 0.0F));
    std::for_each(taps.begin(), taps.end(), [norm](float& tap) { tap /= norm; });
    return taps;
}

} // namespace

interferer::interferer(int n_rx, const channel_options& options)
    : d_directions(options.seed, 5),
      d_noise(options.seed, 6),
      d_gains(n_rx),
      d_step(std::polar(1.0, two_pi * options.interferer_freq))
{
    require_range("interferer_freq, in cycles per sample,", options.interferer_freq, -0.5, 0.5);
    if (options.interferer_bandwidth != 0) {
        require_range("interferer_bandwidth, unless it is 0,", options.interferer_bandwidth, 0.01,
                      1.0);
        d_taps = low_pass(options.interferer_bandwidth);
        d_white.resize(d_taps.size() - 1);
        std::generate(d_white.begin(), d_white.end(), [&] { return d_noise.gaussian(); });
    }
    redraw();
}

void interferer::redraw()
{
    const double first = d_directions.angle();
    const double step = two_pi / 2 * std::cos(d_directions.angle());
    for (std::size_t rx = 0; rx < d_gains.size(); ++rx) {
        d_gains[rx] = phasor(first + step * static_cast<double>(rx));
    }
}

void interferer::add(float level, const std::vector<gr_complex*>& received, std::size_t count)
{
    d_wave.assign(count, level);
    if (!d_taps.empty()) {
        std::generate_n(std::back_inserter(d_white), count, [&] { return d_noise.gaussian(); });
        for (std::size_t i = 0; i < count; ++i) {
            d_wave[i] *=
                std::inner_product(d_taps.begin(), d_taps.end(), &d_white[i], gr_complex());
        }
        d_white.erase(d_white.begin(), d_white.begin() + static_cast<std::ptrdiff_t>(count));
    }
    for (std::size_t i = 0; i < count; ++i) {
        for (std::size_t rx = 0; rx < received.size(); ++rx) {
            received[rx][i] += d_gains[rx] * d_wave[i] * gr_complex(d_phase);
        }
        d_phase *= d_step;
    }
}

} // namespace gr::vblast
