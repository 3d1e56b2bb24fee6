// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/ofdm/cell_modulator.h"
#include "protocols/native/frame_layout.h"

#include <gnuradio/vblast/frame_memory.h>

namespace gr::vblast {

// From a frame's points to its samples, at an RMS of `level` on each antenna.
class frame_modulator
{
public:
    frame_modulator(const frame_layout& layout, float level);

    // The preamble and the training.
    const complex_vector& known_part(int tx) const { return d_known[tx]; }
    // Writes one symbol with its pilots and prefix, from a point for each data carrier.
    void symbol(int tx, std::int64_t index, const gr_complex* points, gr_complex* samples);
    // Writes a whole frame, from the points of a frame_encoder.
    void frame(const std::vector<complex_vector>& points, const frame_memory& memory);

private:
    const frame_layout& d_layout;
    fft_plan d_ifft;
    cell_modulator d_modulator;
    std::vector<complex_vector> d_known;
};

} // namespace gr::vblast
