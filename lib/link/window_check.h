// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "repetition.h"

namespace gr::vblast {

// Checks the place of the FFT window against the training's empty carriers. An echo too weak
// to show in the delay profile still spills into them once it falls outside the prefix, and
// at a high SNR it would set the error floor.
class window_check
{
public:
    explicit window_check(const frame_layout& layout);

    // `advance` if it does about as well as any other, or else a better one.
    int advance_for(const sample_history& history,
                    std::int64_t start,
                    int advance,
                    const offsets& offset);

private:
    static constexpr int most_carriers = 8;

    void add_spill(const gr_complex* samples, gr_complex dc);

    const frame_layout& d_layout;
    std::vector<gr_complex> d_kernels; // [sample][carrier], over the window and the prefix
    std::vector<gr_complex> d_turns;
    std::vector<float> d_spill; // by advance
};

} // namespace gr::vblast
