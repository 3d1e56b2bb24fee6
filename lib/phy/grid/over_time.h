// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// From what is known at some symbols of a frame to all of them.

#include "phy/simd/vectors.h"

#include <vector>

namespace gr::vblast {

// One transmitter's taps at one time.
struct tap_snapshot {
    double time = 0;  // in symbols
    double error = 0; // the expected energy of the taps' error
    complex_vector taps;
};

// Goes linearly between snapshots. Their common phase is taken apart, since a carrier offset
// would otherwise shrink the taps between them, and changes that noise explains are damped.
class tap_track
{
public:
    // At least one, in the order of time.
    explicit tap_track(std::vector<tap_snapshot> snapshots);

    void taps_at(double time, complex_vector& taps) const;

private:
    std::vector<tap_snapshot> d_snapshots; // without their phases
    std::vector<double> d_phases;
    std::vector<double> d_trust; // in the change from each snapshot to the next, 0 to 1
};

// What one symbol's pilots say about the common phase.
struct phase_reading {
    int symbol;
    std::complex<double> correlation; // of what came with what the channel predicts
    double energy;                    // of the prediction
};

// The phase of each symbol: a line, for a carrier offset, and as much of each reading's departure
// from it as noise does not explain. The phase is 0 at `origin`, where the channel was estimated.
std::vector<float> follow_phase(const std::vector<phase_reading>& readings,
                                double origin,
                                double noise_var,
                                int n_symbols);

} // namespace gr::vblast
