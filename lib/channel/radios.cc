// SPDX-License-Identifier: GPL-3.0-or-later
#include "channel/radios.h"

#include "detector/arguments.h"

namespace gr::vblast {

void radios::oscillator::mix(gr_complex* values, std::size_t count)
{
    for (std::size_t i = 0; i < count; ++i) {
        values[i] *= gr_complex(phase);
        phase *= step;
    }
}

std::vector<radios::oscillator>
radios::oscillators_for(const char* name, const std::vector<double>& offsets, int n_antennas)
{
    if (!offsets.empty() && static_cast<int>(offsets.size()) != n_antennas) {
        refuse(name, " has ", offsets.size(), " values; it must have none, or ", n_antennas,
               ", one for each antenna");
    }
    std::vector<oscillator> made;
    for (const double offset : offsets) {
        require_range(name, offset, -0.5, 0.5);
        made.push_back({ std::polar(1.0, two_pi * offset) });
    }
    return made;
}

radios::radios(int n_tx, int n_rx, const channel_options& options)
    : d_transmitters(oscillators_for("tx_freq_offsets", options.tx_freq_offsets, n_tx)),
      d_receivers(oscillators_for("rx_freq_offsets", options.rx_freq_offsets, n_rx)),
      d_phase_step(std::sqrt(two_pi * options.phase_noise)),
      d_phase_noise(options.seed, 3)
{
    require_range("phase_noise, in cycles per sample,", options.phase_noise, 0.0, 0.01);
    if (const auto backoff = options.backoff_db) {
        require_range("backoff_db", *backoff, -20.0F, 100.0F);
        d_saturation = options.tx_level * options.tx_level * std::pow(10.0F, *backoff / 10);
    }
    if (const auto image = options.iq_image_db) {
        require_range("iq_image_db", *image, -100.0F, 0.0F);
        random_source angles(options.seed, 4);
        for (int rx = 0; rx < n_rx; ++rx) {
            d_images.push_back(std::pow(10.0F, *image / 20) * phasor(angles.angle()));
        }
    }
}

// Rapp's model, with a smoothness of 2.
void radios::transmit(samples& sent)
{
    for (std::size_t tx = 0; tx < sent.size() && d_saturation > 0; ++tx) {
        for (gr_complex& x : sent[tx]) {
            x /= std::sqrt(std::hypot(1.0F, std::norm(x) / d_saturation));
        }
    }
    for (std::size_t tx = 0; tx < d_transmitters.size(); ++tx) {
        d_transmitters[tx].mix(sent[tx].data(), sent[tx].size());
    }
}

void radios::receive(const std::vector<gr_complex*>& received, std::size_t count)
{
    for (std::size_t i = 0; i < count && d_phase_step > 0; ++i) {
        const gr_complex draw = d_phase_noise.gaussian();
        d_phase = std::remainder(d_phase + d_phase_step * (draw.real() + draw.imag()), two_pi);
        const gr_complex turn = phasor(d_phase);
        for (gr_complex* values : received) {
            values[i] *= turn;
        }
    }
    for (std::size_t rx = 0; rx < d_receivers.size(); ++rx) {
        d_receivers[rx].mix(received[rx], count);
    }
    for (std::size_t rx = 0; rx < d_images.size(); ++rx) {
        std::for_each(received[rx], received[rx] + count,
                      [image = d_images[rx]](gr_complex& y) { y += image * std::conj(y); });
    }
}

} // namespace gr::vblast
