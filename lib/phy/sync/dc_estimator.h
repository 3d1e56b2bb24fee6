// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/sync/training_check.h"

namespace gr::vblast {

// Estimates each antenna's DC offset without taking the frame's own signal for it. A CFO puts DC
// between the carriers. With u the training's view of a unit offset, y that of the samples, and P
// the projection on what no channel explains, the LMMSE correction is
//   u^H P y / (u^H P u + prior).
class dc_estimator
{
public:
    explicit dc_estimator(const known_part& known);

    // Sets the offsets in `sync` to the means of the known part's samples, from the offset `first`
    // on.
    void guess(const sample_stretch& samples, int first, frame_sync& sync) const;
    // Tests such a guess. With few carriers, the one at DC can make up much of the mean, and then
    // it improves the guess first.
    void test_guess(const sample_stretch& samples, frame_sync& sync, training_check& training);
    // For the frame that `training` has last tested.
    void refine(frame_sync& sync, training_check& training);

private:
    gr_complex unexplained_product(const training_fit::parts& a, int n_functions) const;

    const known_part& d_known;
    const training_field& d_field;
    sample_stretch d_silence{ 1 };
    complex_vector d_unit; // u
    training_fit::parts d_unit_parts;
};

} // namespace gr::vblast
