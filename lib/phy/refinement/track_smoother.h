// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <vector>

namespace gr::vblast {

// Takes the noise out of a quantity that is measured once a symbol. The result is a constant, plus
// a slope and a random walk as far as the measurements call for them. A step is followed, as a walk
// that is wide enough. Precisions are 1 over the variances, and may be 0. Returns the slope.
double smooth_track(const std::vector<double>& times,
                    const std::vector<double>& precisions,
                    std::vector<double>& values);

} // namespace gr::vblast
