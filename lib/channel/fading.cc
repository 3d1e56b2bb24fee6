// SPDX-License-Identifier: GPL-3.0-or-later
#include "channel/fading.h"

#include "detector/arguments.h"
#include "phy/phasors.h"

#include <algorithm>
#include <numeric>

namespace gr::vblast {

fading::fading(int n_tx, int n_rx, const channel_options& options)
    : d_n_tx(n_tx),
      d_n_rx(n_rx),
      d_options(options),
      d_n_delays(options.taps.empty() ? static_cast<int>(options.delay_profile.size())
                                      : options.n_delays),
      d_random(options.seed, 0)
{
    require_range("the number of delays", d_n_delays, 1, 2048);
    d_taps.resize(static_cast<std::size_t>(n_rx) * n_tx * d_n_delays);
    if (!options.taps.empty()) {
        if (options.taps.size() % d_taps.size() != 0) {
            refuse("taps has ", options.taps.size(), " values; it must have ", d_taps.size(),
                   " ([rx][tx][delay]) for each draw");
        }
        for (const gr_complex tap : options.taps) {
            require_range("a tap's magnitude", std::abs(tap), 0.0F, 1e12F);
        }
        if (options.doppler != 0 || options.k_factor != 0 || options.tx_correlation != 0 ||
            options.rx_correlation != 0 || options.delay_profile.size() > 1) {
            refuse("given taps do not fade; leave out delay_profile, k_factor, doppler and the "
                   "correlations");
        }
    } else {
        std::vector<float>& profile = d_options.delay_profile;
        for (const float power : profile) {
            require_range("a power in delay_profile", power, 0.0F, 1e12F);
        }
        const float total = std::accumulate(profile.begin(), profile.end(), 0.0F);
        require_range("the sum of delay_profile", total, 1e-12F, 1e16F);
        for (float& power : profile) {
            power /= total;
        }
        require_range("k_factor", options.k_factor, 0.0F, 1e9F);
        require_range("doppler", options.doppler, 0.0, 0.01);
        require_range("tx_correlation", options.tx_correlation, 0.0F, 1.0F);
        require_range("rx_correlation", options.rx_correlation, 0.0F, 1.0F);
        if (options.doppler > 0) { // steps of 0.003 rad leave an error near -60 dB
            d_hold = static_cast<int>(std::clamp(0.003 / (two_pi * options.doppler), 1.0, 4096.0));
        }
    }
    redraw();
}

// Each tap is a sum of Gaussian waves from random directions: Rayleigh at any instant, with
// Clarke's spectrum over many draws. The direct path is one plane wave across both arrays.
void fading::redraw()
{
    d_age = 0;
    if (!d_options.taps.empty()) {
        std::copy_n(&d_options.taps[d_next_draw], d_taps.size(), d_taps.begin());
        d_next_draw = (d_next_draw + d_taps.size()) % d_options.taps.size();
        return;
    }
    const auto turn = [&] {
        return std::polar(1.0, two_pi * d_options.doppler * d_hold * std::cos(d_random.angle()));
    };
    const int n_waves = d_options.doppler > 0 ? 16 : 1;
    d_scattered.resize(d_taps.size() * n_waves);
    for (wave& w : d_scattered) {
        w.value = d_random.gaussian() / std::sqrt(static_cast<float>(n_waves));
        w.turn = n_waves > 1 ? turn() : 1.0;
    }
    const double phase = d_random.angle();
    const double rx_step = two_pi / 2 * std::sin(d_random.angle());
    const double tx_step = two_pi / 2 * std::sin(d_random.angle());
    const std::complex<double> direct_turn = turn();
    d_direct.clear();
    for (int rx = 0; rx < d_n_rx; ++rx) {
        for (int tx = 0; tx < d_n_tx; ++tx) {
            d_direct.push_back(
                { std::polar(1.0, phase + rx * rx_step + tx * tx_step), direct_turn });
        }
    }
    update();
}

void fading::pass(int n_samples)
{
    d_age += n_samples;
    if (d_age == d_hold) {
        d_age = 0;
        if (d_options.doppler > 0) {
            update();
        }
    }
}

// A first-order recursion along an array gives the correlation r^distance.
void fading::correlate(float correlation, int n, int stride)
{
    const float fresh = std::sqrt(1 - correlation * correlation);
    for (int i = 0; i < static_cast<int>(d_taps.size()) && correlation > 0; ++i) {
        if (i / stride % n != 0) {
            d_taps[i] = correlation * d_taps[i - stride] + fresh * d_taps[i];
        }
    }
}

void fading::update()
{
    const auto advance = [](wave& w) {
        return gr_complex(std::exchange(w.value, w.value * w.turn));
    };
    const std::size_t n_waves = d_scattered.size() / d_taps.size();
    auto next = d_scattered.begin();
    for (gr_complex& tap : d_taps) {
        tap = 0;
        for (std::size_t i = 0; i < n_waves; ++i) {
            tap += advance(*next++);
        }
    }
    correlate(d_options.tx_correlation, d_n_tx, d_n_delays);
    correlate(d_options.rx_correlation, d_n_rx, d_n_tx * d_n_delays);

    const std::vector<float>& profile = d_options.delay_profile;
    const auto first = std::find_if(profile.begin(), profile.end(), [](float p) { return p > 0; });
    const float k = d_options.k_factor;
    gr_complex* taps = d_taps.data();
    for (wave& direct : d_direct) {
        gr_complex& tap = taps[first - profile.begin()];
        tap = (tap + std::sqrt(k) * advance(direct)) / std::sqrt(1 + k);
        for (const float power : profile) {
            *taps++ *= std::sqrt(power);
        }
    }
}

} // namespace gr::vblast
