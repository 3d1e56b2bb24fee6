// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/estimation/tap_interpolator.h"

#include "phy/phasors.h"

namespace gr::vblast {

void tap_interpolator::add(double time, simd::rows taps, double error)
{
    estimate next{ time, taps, error };
    if (!d_estimates.empty()) {
        const estimate& last = d_estimates.back();
        std::complex<double> correlation;
        double energy = 0;
        for (int rx = 0; rx < d_n_rx; ++rx) {
            const gr_complex* now = taps.first + rx * taps.stride;
            const gr_complex* before = last.taps.first + rx * last.taps.stride;
            correlation += simd::dot(now, before, d_fft_len);
            energy += simd::energy(now, d_fft_len) + simd::energy(before, d_fft_len);
        }
        const double change = energy - 2 * std::abs(correlation);
        next.phase = std::arg(correlation);
        next.weight = change > last.error + error ? 1 - (last.error + error) / change : 0;
    }
    d_estimates.push_back(next);
}

void tap_interpolator::taps_at(double time, gr_complex* taps, std::ptrdiff_t stride) const
{
    if (size() == 1) {
        const simd::rows only = d_estimates[0].taps;
        for (int rx = 0; rx < d_n_rx; ++rx) {
            std::copy_n(only.first + rx * only.stride, d_fft_len, taps + rx * stride);
        }
        return;
    }
    const auto after = std::partition_point(d_estimates.begin() + 1, d_estimates.end() - 1,
                                            [&](const estimate& own) { return own.time < time; });
    const estimate& before = *std::prev(after);
    const double along = (time - before.time) / (after->time - before.time);
    // More than one interval beyond the estimates, their errors would outgrow the channel's change.
    const auto share =
        static_cast<float>(0.5 + after->weight * (std::clamp(along, -1.0, 2.0) - 0.5));
    const gr_complex earlier = (1 - share) * phasor(along * after->phase);
    const gr_complex later = share * phasor((along - 1) * after->phase);
    for (int rx = 0; rx < d_n_rx; ++rx) {
        simd::mix(before.taps.first + rx * before.taps.stride, earlier,
                  after->taps.first + rx * after->taps.stride, later, taps + rx * stride,
                  d_fft_len);
    }
}

} // namespace gr::vblast
