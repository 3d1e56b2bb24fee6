// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/simd/vectors.h"

#include <gnuradio/vblast/views.h>

#include <array>

namespace gr::vblast {

// Tracks a complex gain for each stream from decided points, with a second-order loop. It takes up
// the transmitters' own CFOs and phase noise. With e the error that is left and s what one stream
// should contribute, the LS estimate of that stream's relative change is s^H e / |s|^2.
class gain_tracker
{
public:
    struct reading {
        gr_complex product; // s^H e
        float energy;       // |s|^2
    };
    using readings = std::array<reading, max_n_tx>;

    void start(int n_tx);
    // The channel has been estimated afresh. The rates are kept.
    void retrain() { d_gains.assign(d_gains.size(), 1); }
    const complex_vector& gains() const { return d_gains; }

    // For streams from several radios, which start with these rates in radians per symbol, and
    // which are corrected in every symbol by a faster loop.
    void follow_closely(std::vector<float> rates);

    // Moves on by so many symbols.
    void predict(float n_symbols = 1);
    // Returns the phase that the streams share, which it leaves to the caller.
    float correct(const readings& streams, int symbols_since);

private:
    complex_vector d_gains;
    std::vector<float> d_rates; // radians per symbol
    bool d_is_fast = false;
};

} // namespace gr::vblast
