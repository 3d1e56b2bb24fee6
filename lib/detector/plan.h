// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "alphabet.h"

#include <gnuradio/vblast/detector.h>

namespace gr::vblast {

enum class strategy { linear, successive, list };

// A detector's settings once checked, with what follows from them.
struct plan : detector_settings {
    explicit plan(const detector_settings& settings);

    alphabet cells;
    strategy how = strategy::successive;
    bool zero_forcing = false;
    float kappa = 0; // squared transmit EVM
};

} // namespace gr::vblast
