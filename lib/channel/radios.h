// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "channel/random_source.h"

#include <gnuradio/vblast/mimo_channel_model.h>

namespace gr::vblast {

// The faults of the radios at both ends. Samples are [antenna][sample], and change in place.
class radios
{
public:
    using samples = std::vector<std::vector<gr_complex>>;

    radios(int n_tx, int n_rx, const channel_options& options);

    bool alters_transmission() const { return d_saturation > 0 || !d_transmitters.empty(); }
    // The amplifiers, then each transmitter's own offset.
    void transmit(samples& sent);
    // Phase noise, each receiver's own offset, then IQ imbalance.
    void receive(const std::vector<gr_complex*>& received, std::size_t count);

private:
    struct oscillator {
        std::complex<double> step;
        std::complex<double> phase = 1;

        void mix(gr_complex* values, std::size_t count);
    };

    static std::vector<oscillator>
    oscillators_for(const char* name, const std::vector<double>& offsets, int n_antennas);

    float d_saturation = 0; // as a power; 0 for none
    std::vector<oscillator> d_transmitters;
    std::vector<oscillator> d_receivers;
    double d_phase_step; // its RMS
    double d_phase = 0;
    random_source d_phase_noise;
    std::vector<gr_complex> d_images;
};

} // namespace gr::vblast
