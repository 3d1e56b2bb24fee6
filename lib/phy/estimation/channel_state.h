// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/simd/vectors.h"

#include <optional>

namespace gr::vblast {

// The channel as the detector takes it: y = H x + noise, on the cells of a carrier plan. The
// antennas are scaled so that the taps have a mean power of 1.
struct channel_state {
    complex_vector taps; // [rx][tx][cell], with the cyclic shifts
    float noise_var = 0;
    std::optional<float> tx_evm_db;
};

} // namespace gr::vblast
