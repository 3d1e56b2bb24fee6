// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <algorithm>

namespace gr::vblast {

// The energy of some values that should hold only noise, and their degrees of freedom.
struct noise_sample {
    double energy = 0;
    double count = 0;

    void operator+=(const noise_sample& other)
    {
        energy += other.energy;
        count += other.count;
    }
};

// The mean of n complex Gaussian powers has a relative deviation of 1 / sqrt(n): here, 1 dB.
inline constexpr int enough_spare_values = 16;

// The noise variance, from the best source that there is.
// 1. The residual of least squares, if each antenna has enough of it. It holds for any channel.
// 2. What the channel's delay profile cannot explain. This may have no values.
// 3. The guard carriers, which a radio's filters make quieter than the rest.
// Each source is a function that returns a noise_sample, and is called only if it is needed.
template <class Residual, class BeyondDelays, class Guards>
float estimate_noise(int n_spare_values,
                     const Residual& residual,
                     const BeyondDelays& beyond_delays,
                     const Guards& guards)
{
    noise_sample best = n_spare_values >= enough_spare_values ? residual() : beyond_delays();
    if (best.count == 0) {
        best = guards();
        best += residual();
    }
    return static_cast<float>(best.energy / std::max(best.count, 1.0));
}

} // namespace gr::vblast
