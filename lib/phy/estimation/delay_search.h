// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/estimation/prolate_filter.h"

namespace gr::vblast {

struct likeliest_delays {
    delay_model model;
    // False if the channel is as rough as noise, so that the two cannot be told apart. The model
    // then only interpolates.
    bool is_smooth = false;
};

// The maximum-likelihood delay_model of what the filter has loaded, by coordinate descent from the
// delay of the strongest path. Spreads lie half an octave apart, so that the filter's bases recur.
likeliest_delays search_delays(prolate_filter& filter, double strongest_delay);

} // namespace gr::vblast
