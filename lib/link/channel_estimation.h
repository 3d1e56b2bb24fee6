// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "delay_basis.h"
#include "training_solver.h"

#include <array>

namespace gr::vblast {

struct channel_estimate {
    std::vector<gr_complex> taps; // [rx][tx][fft_len], without the cyclic shifts
    // Scaled by these, the antennas have equal noise, and the taps a mean power of 1.
    // A silent antenna has 0.
    std::vector<float> scales;
    float noise_var = 0; // after that scaling
};

// From the training to a channel estimate: least squares, then smoothing over frequency by
// as much as this frame's echoes and noise call for.
class channel_estimation
{
public:
    channel_estimation(const frame_layout& layout, int n_rx);

    // `received` is [rx][training symbol][fft_len].
    const channel_estimate& estimate(const std::vector<gr_complex>& received);

private:
    using coefficients = std::array<gr_complex, delay_basis::max_carriers>;

    gr_complex* taps(int rx, int tx)
    {
        return &d_result.taps[(rx * d_layout.n_tx + tx) * d_layout.fft_len];
    }
    void centre_delays(int tx);
    float tail_power(int rx) const;
    float empty_carrier_power(const gr_complex* received) const;
    void equalise_noise(const std::vector<float>& noise);
    std::vector<float> wiener_gains() const;
    void normalise();

    const frame_layout& d_layout;
    int d_n_rx;
    training_solver d_solver;
    std::vector<delay_basis> d_bases; // [tx][band]
    int d_n_bands;
    bool d_interpolates = false;
    std::vector<gr_complex> d_centring;       // [tx][fft_len]
    std::vector<coefficients> d_coefficients; // [rx][tx][band]
    channel_estimate d_result;
};

} // namespace gr::vblast
