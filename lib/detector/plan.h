// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "stream_alphabets.h"

#include <gnuradio/vblast/detector.h>

namespace gr::vblast {

enum class strategy { linear, successive, list };

// Where step N1-a finds the order that it assumes.
enum class order_source { fixed, adjacent, previous };

// A detector's settings once checked, with what follows from them.
struct plan : detector_settings {
    plan(const detector_settings& settings, alphabet_cache& cache);

    stream_alphabets streams;
    const alphabet& cells; // those of all the streams
    strategy how = strategy::successive;
    order_source start = order_source::fixed;
    bool zero_forcing = false;
    bool folds = false; // see simd/folding.h
    // Whether the factors' columns are put in the final order, or the received vector follows the
    // rows a layer at a time: see sort_columns in simd/factoring.h.
    bool sorts_columns = true;
    float kappa = 0; // squared transmit EVM
};

} // namespace gr::vblast
