// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <vector>

namespace gr::vblast {

// Smooths a real quantity that is measured once a symbol, such as a phase. The model is
//   value(t) = a + b t + walk(t) + noise,
// where the line is fitted by weighted least squares and the random walk by the fixed-interval
// smoother of Rauch, Tung and Striebel, "Maximum Likelihood Estimates of Linear Dynamic Systems".
// The slope and the walk are kept only if a likelihood ratio test finds them. A step is followed,
// as a walk that is wide enough.
//
// Precisions are 1 over the variances, and may be 0. Returns the slope.
double smooth_track(const std::vector<double>& times,
                    const std::vector<double>& precisions,
                    std::vector<double>& values);

} // namespace gr::vblast
