// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/sync/known_part.h"

namespace gr::vblast {

// A checked format, and where its parts lie. The symbols after the training are numbered from 0,
// the header's first, and that number chooses their pilots.
struct frame_layout {
    // Refuses a format that no link can use.
    explicit frame_layout(const frame_format& format);

    int n_data() const { return carriers.n_data(); }
    symbol_place place_of(std::int64_t symbol) const
    {
        return { known.length + known.prefix_len + symbol * known.symbol_len(), known.prefix_len };
    }
    // Each repeat of each training symbol, the skipped ones too.
    std::vector<symbol_place> training_places() const;

    frame_format format;
    carrier_plan carriers;
    known_part known;
    int n_header_symbols;
};

inline constexpr int header_coded_bits = 140;

// Refuses a number of receive antennas that cannot separate the streams, or else returns it.
int checked_n_rx(const frame_format& format, int n_rx);

} // namespace gr::vblast
