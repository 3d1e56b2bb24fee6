// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/simd/vectors.h"

#include <gnuradio/vblast/detector.h>

namespace gr::vblast {

// Maximum-likelihood estimates of the noise and of the transmitters' distortion, from the errors on
// known points. Their covariance is
//   noise_var I + kappa H H^H
// (Studer, Wenk and Burg, "MIMO Transmission with Residual Transmit-RF Impairments"). Zero forcing
// sorts an error into parts that mix the two differently: what lies outside the channel's columns
// is all noise, and on each stream the noise is amplified while the distortion is not.
class error_model
{
public:
    explicit error_model(int n_rx);

    // `taps` is [rx][tx][cell] at a mean power of 1, and must outlive the frame.
    void start(const complex_vector& taps, int n_tx, int n_live_antennas, float noise_var);
    // `errors` is [rx][cell].
    void observe(const gr_complex* errors, const std::vector<int>& cells);
    // Also fades what has been seen so far, by `memory`.
    void fit(float memory);

    float noise_var() const { return d_noise_var; }
    float kappa() const { return d_kappa; } // the squared transmit EVM
    // Or 0, if noise, a spur or the receiver's own tracking could account for it.
    float significant_kappa() const;
    // The power of both on one antenna.
    float total() const { return d_noise_var + d_kappa * static_cast<float>(d_n_tx); }
    // On one antenna only fades tell the two apart, and without those the split is chance. So there
    // this is the total unless kappa is significant, and never less than its own standard
    // deviation.
    float reported_noise() const;

private:
    // The mean of `count` values is expected to be a noise_var + b kappa. The rows are
    // [kind][cell], for each stream, the columns' span and the rest; then one for the training.
    struct evidence {
        std::vector<float> a;
        std::vector<float> b;
        std::vector<float> sum;
        std::vector<float> count;
    };

    void prepare();

    int d_n_rx;
    int d_n_tx = 0;
    int d_n_cells = 0;
    detector d_zero_forcing;
    const gr_complex* d_taps = nullptr;
    complex_vector d_forced;   // [tx][cell]
    std::vector<float> d_sinr; // likewise, at a noise variance of 1
    int d_n_live = 0;
    complex_vector d_outside;
    evidence d_evidence; // empty until it is needed
    float d_noise_var = 1;
    float d_kappa = 0;
};

} // namespace gr::vblast
