// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "frame_layout.h"

namespace gr::vblast {

// Least squares on each carrier, for any training whose antennas can be told apart there.
// An antenna may leave carriers out, as in tone-interleaved training.
class training_solver
{
public:
    // Refuses training that does not determine the channel.
    explicit training_solver(const frame_layout& layout);

    // Noise variance over that of a tap's estimate, [tx][fft_len]; 0 where there is no training.
    const std::vector<float>& precision() const { return d_precision; }
    // How many of one antenna's values the fit leaves over to show the noise.
    int spare_values() const { return d_spare; }

    // From one antenna's [training symbol][fft_len] to its taps [tx][fft_len].
    // Returns the energy that they do not explain.
    float solve(const gr_complex* received, gr_complex* taps) const;

private:
    void invert(int position);

    const frame_layout& d_layout;
    std::vector<gr_complex> d_sent;    // [tx][training symbol][fft_len]
    std::vector<gr_complex> d_inverse; // likewise
    std::vector<float> d_precision;
    int d_spare = 0;
};

} // namespace gr::vblast
