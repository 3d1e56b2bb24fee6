// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "channel/random_source.h"

#include <gnuradio/vblast/mimo_channel_model.h>

namespace gr::vblast {

// Another transmitter, heard as a plane wave: band-limited noise, or a bare carrier.
class interferer
{
public:
    interferer(int n_rx, const channel_options& options);

    // Takes a new direction.
    void redraw();
    // Adds its next samples, at an RMS of `level` on each antenna.
    void add(float level, const std::vector<gr_complex*>& received, std::size_t count);

private:
    random_source d_directions;
    random_source d_noise;
    std::vector<gr_complex> d_gains;
    std::vector<float> d_taps;       // of the band's filter; none for a carrier
    std::vector<gr_complex> d_white; // the noise that is still in the filter
    std::vector<gr_complex> d_wave;
    std::complex<double> d_step;
    std::complex<double> d_phase = 1;
};

} // namespace gr::vblast
