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

// The maximum-likelihood delay_model of what the filter has loaded. It starts with the paths that
// stand out of the `periodogram`, which has fft_len delays, and then moves the profile's two edges
// for as long as the likelihood grows. Spreads lie half an octave apart, so that the filter's bases
// recur. With `for_noise`, any model will do that holds all the paths.
likeliest_delays
search_delays(prolate_filter& filter, const float* periodogram, int fft_len, bool for_noise);

} // namespace gr::vblast
