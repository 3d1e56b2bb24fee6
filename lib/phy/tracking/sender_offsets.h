// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/estimation/channel_estimator.h"

namespace gr::vblast {

// The CFO of each stream, where the streams come from several radios. Offsets w turn stream u's
// training by exp(j w_u t) against the others', and so mix the streams in the channel estimate. On
// the summed carriers all send the same, and only the offsets change what is received:
//   y(t) = sum over u of c_u exp(j w_u t).
// The antennas tell the streams' parts c_u apart, so Gauss-Newton steps give the maximum a
// posteriori offsets, with t counted from the middle of the training:
//   (Re(C^H C) sum t^2 + prior) step = sum t Im(C^H y(t)) - prior w.
// After each, the training is freed of them and the channel is estimated again.
class sender_offsets
{
public:
    // `received` is [rx][window][fft_len], and `estimator` has just taken it. The other two are as
    // it had them.
    void remove(const training_field& training,
                const complex_vector& received,
                channel_estimator& estimator,
                bool may_smooth,
                const channel_estimate* earlier);
    // In radians per sample.
    const std::vector<double>& found() const { return d_offsets; }

private:
    bool take_step(const training_field& training, const channel_estimate& estimate);
    void unmix(const training_field& training,
               const complex_vector& received,
               const channel_estimate& estimate);

    std::vector<double> d_offsets;
    complex_vector d_unmixed;
    complex_vector d_part;
};

} // namespace gr::vblast
