// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/ofdm/demodulator.h"
#include "phy/sync/known_part.h"

namespace gr::vblast {

// Checks the place of the FFT window against the training's empty carriers. A path too weak
// to show in the delay profile still spills into them once it falls outside the prefix, and
// at a high SNR it would set the error floor. The statistic is that inter-symbol interference
// (ISI), by a sliding DFT over all places of the window.
class window_check
{
public:
    explicit window_check(const known_part& known);

    // The advance in `sync` if it does about as well as any other, or else a better one.
    int advance_for(const sample_stretch& samples, const frame_sync& sync);

private:
    static constexpr int n_carriers = 8;

    void add_spill(const gr_complex* samples, gr_complex dc);

    const known_part& d_known;
    std::vector<int> d_probes;           // offsets of the windows that open earliest
    complex_vector d_kernels;            // [sample][carrier], over the window and the prefix
    complex_vector d_quadrature_kernels; // times j
    complex_vector d_phasors;
    complex_vector d_derotated;
    std::vector<float> d_spill; // by advance
};

} // namespace gr::vblast
