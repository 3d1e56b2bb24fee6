// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/grid/carrier_filter.h"
#include "phy/ofdm/fft.h"

namespace gr::vblast {

struct likeliest_echoes {
    echo_model model;
    // False if the channel is as rough as noise, so that the two cannot be told apart. The model
    // then smooths nothing.
    bool is_smooth = false;
};

// Searches for the echo_model of greatest likelihood. `inverse` is an inverse FFT of fft_len.
likeliest_echoes search_echoes(const pilot_set& pilots,
                               carrier_filter& filter,
                               const carrier_filter::observations& antennas,
                               fft_plan& inverse);

} // namespace gr::vblast
