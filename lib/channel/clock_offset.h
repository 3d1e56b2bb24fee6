// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/sample_history.h"

namespace gr::vblast {

// Samples the antennas again with another clock. The stock MMSE resampler is accurate over
// half the band only, and OFDM fills four fifths of it; this one is a long windowed sinc.
class clock_offset
{
public:
    static constexpr int look_ahead = 16;

    clock_offset(int n_antennas, double ppm);

    // Takes `count` samples from each antenna and puts the new ones in their place.
    void resample(std::vector<std::vector<gr_complex>>& antennas, int count);

private:
    double d_excess; // input samples per output sample, less 1
    std::vector<float> d_filters;
    sample_history d_history;
    std::int64_t d_index = 0;
    double d_fraction = 0;
};

} // namespace gr::vblast
