// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <vector>

namespace gr::vblast {

// Whether a power that is measured once a symbol steps up or down by `least_ratio` or more, as it
// does where another sender starts or stops. This is Student's test between the logarithms in two
// adjacent windows. Their variance comes from successive differences, to which a step adds little.
// A Gaussian difference exceeds 5 deviations at one place in 2 million.
bool has_level_step(std::vector<float> powers, float least_ratio, float deviations = 5);

} // namespace gr::vblast
