// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "hot_loops.h"
#include "phasors.h"

#include <gnuradio/vblast/frame_format.h>

#include <cstdint>

namespace gr::vblast {

// A checked format, and where its parts lie. A position indexes an FFT-shifted vector,
// and an offset counts samples from the start of the frame.
struct frame_layout : frame_format {
    explicit frame_layout(const frame_format& format);

    int symbol_len() const { return prefix_len + fft_len; }
    int n_data() const { return static_cast<int>(data_positions.size()); }
    int n_pilots() const { return static_cast<int>(pilot_positions.size()); }
    int n_training() const { return static_cast<int>(training_windows.size()); }
    int length_of(const known_symbol& symbol) const
    {
        return symbol.prefix_len + symbol.repeats * fft_len;
    }

    // Symbols before the pilots repeat.
    int pilot_period() const;
    // Writes the pilots of a symbol, counted from the training's end, into [tx][fft_len].
    void place_pilots(std::int64_t symbol, gr_complex* values) const;

    // Where each training FFT starts, and which training symbol it holds.
    struct window {
        int offset;
        int symbol;
    };

    std::vector<int> data_positions;
    std::vector<int> pilot_positions;
    std::vector<int> used_positions; // both kinds, ascending
    std::vector<gr_complex> shifts;  // the cyclic shifts as factors, [tx][fft_len]
    std::vector<window> training_windows;
    int training_offset = 0;
    int shortest_prefix = 0; // of the data and the training
    int known_len = 0;       // preamble and training
};

// Refuses a number of receive antennas that cannot separate the streams, or else returns it.
int checked_n_rx(const frame_format& format, int n_rx);

} // namespace gr::vblast
