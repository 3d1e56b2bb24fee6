// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/tracking/gain_tracker.h"

namespace gr::vblast {
namespace {

// A loop of damping 1.15, which settles in about ten symbols. Tuned on simulated radios, as in
// qa_link_impairments.py.
constexpr float gain_step = 0.4F;
constexpr float gain_rate_step = 0.03F;
// The faster one has both poles near 0.6. A reading of a hundred carriers or more adds little
// noise, so only wrong decisions limit its speed.
constexpr float fast_gain_step = 0.65F;
constexpr float fast_gain_rate_step = 0.15F;
// Changes beyond these come from wrong decisions, and gains beyond 12 dB from a lost loop.
constexpr float largest_shared_phase = 1;
constexpr float largest_change = 0.5F;
constexpr float largest_gain = 4;

} // namespace

void gain_tracker::start(int n_tx)
{
    d_gains.assign(n_tx, 1);
    d_rates.assign(n_tx, 0);
    d_is_fast = false;
}

void gain_tracker::follow_closely(std::vector<float> rates)
{
    d_rates = std::move(rates);
    d_is_fast = true;
}

void gain_tracker::predict(float n_symbols)
{
    for (std::size_t tx = 0; tx < d_gains.size(); ++tx) {
        d_gains[tx] *= std::polar(1.0F, n_symbols * d_rates[tx]);
    }
}

float gain_tracker::correct(const readings& streams, int symbols_since)
{
    float shared = 0;
    float total = 0;
    for (std::size_t tx = 0; tx < d_gains.size(); ++tx) {
        shared += streams.at(tx).product.imag();
        total += streams.at(tx).energy;
    }
    shared /= total;
    if (!(std::abs(shared) < largest_shared_phase)) {
        return 0;
    }
    for (std::size_t tx = 0; tx < d_gains.size(); ++tx) {
        const gr_complex change =
            streams.at(tx).product / streams.at(tx).energy - gr_complex(0, shared);
        if (std::norm(change) < largest_change * largest_change) {
            d_rates[tx] += (d_is_fast ? fast_gain_rate_step : gain_rate_step) * change.imag() /
                           static_cast<float>(symbols_since);
            d_gains[tx] *= 1.0F + (d_is_fast ? fast_gain_step : gain_step) * change;
            const float size = std::sqrt(std::norm(d_gains[tx]));
            d_gains[tx] *= std::clamp(size, 1 / largest_gain, largest_gain) / size;
        }
    }
    return shared;
}

} // namespace gr::vblast
