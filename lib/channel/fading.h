// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "channel/random_source.h"

#include <gnuradio/vblast/mimo_channel_model.h>

namespace gr::vblast {

// The taps of a multipath channel as time passes: drawn at random, or played from a list.
class fading
{
public:
    fading(int n_tx, int n_rx, const channel_options& options);

    int n_delays() const { return d_n_delays; }
    const gr_complex* taps() const { return d_taps.data(); } // [rx][tx][delay]

    // How many more samples the taps hold for, and the passing of at most that many.
    int holds_for() const { return d_hold - d_age; }
    void pass(int n_samples);

    void redraw();

private:
    struct wave {
        std::complex<double> value;
        std::complex<double> turn; // per update
    };

    void update();
    void correlate(float correlation, int n, int stride);

    int d_n_tx;
    int d_n_rx;
    channel_options d_options;
    int d_n_delays;
    int d_hold = 4096;
    int d_age = 0;
    std::size_t d_next_draw = 0;
    random_source d_random;
    std::vector<wave> d_scattered; // [tap][wave]
    std::vector<wave> d_direct;    // [rx][tx]
    std::vector<gr_complex> d_taps;
};

} // namespace gr::vblast
