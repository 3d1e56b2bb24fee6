// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/ofdm/carrier_plan.h"
#include "phy/phasors.h"

#include <optional>

namespace gr::vblast {

// The channel as the detector takes it: y = H x + noise, on the cells of a carrier plan. The
// antennas are scaled so that the taps have a mean power of 1.
struct channel_state {
    complex_vector taps; // [rx][tx][cell], with the cyclic shifts
    float noise_var = 0;
    std::optional<float> tx_evm_db;

    // `kappa` is the squared transmit EVM, which is left out if it adds little to the noise.
    void set_errors(float noise, float kappa, int n_rx)
    {
        noise_var = noise;
        tx_evm_db = distorts(noise, kappa, n_rx)
                        ? std::optional(std::round(decibels(std::min(kappa, 1.0F))))
                        : std::nullopt;
    }
    // Whether the distortion along a stream adds 1 dB or more to the noise.
    static bool distorts(float noise, float kappa, int n_rx)
    {
        return kappa * static_cast<float>(n_rx) > noise / 4;
    }
};

// For a symbol in which all antennas send the same: appends a value for each data cell, whose real
// part is the LLR of a BPSK point under maximum-ratio combining, 4 h^H y / noise_var. `received` is
// [rx][cell].
void demap_common(const complex_vector& taps,
                  const gr_complex* received,
                  const carrier_plan& carriers,
                  std::int64_t index,
                  float noise_var,
                  complex_vector& soft);

} // namespace gr::vblast
