// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/sync/dc_estimator.h"

namespace gr::vblast {
namespace {

// With this many carriers, the one at DC has -15 dB of the power, and the mean is a fair start.
constexpr std::size_t many_carriers = 32;
// The prior is that the mean is off by this many times the signal's power over the samples' number.
// Tuned on simulated links, as in qa_finding.py.
constexpr float mean_error = 16;

} // namespace

dc_estimator::dc_estimator(const known_part& known)
    : d_known(known),
      d_field(known.training),
      d_unit(d_field.n_windows() * static_cast<std::size_t>(known.fft_len))
{
    d_silence.extend(known.length);
}

void dc_estimator::guess(const sample_stretch& samples, int first, frame_sync& sync) const
{
    sync.dc.resize(samples.n_antennas());
    for (int rx = 0; rx < samples.n_antennas(); ++rx) {
        sync.dc[rx] =
            simd::mean(samples.at(rx, sync.start + first), d_known.training_end() - first);
    }
}

void dc_estimator::test_guess(const sample_stretch& samples,
                              frame_sync& sync,
                              training_check& training)
{
    if (d_field.positions().size() < many_carriers) {
        frame_sync without = sync;
        without.dc.assign(sync.dc.size(), 0);
        const float gain = training.test(samples, without).gain;
        if (training.test(samples, sync).gain < gain) {
            sync = without;
            training.test(samples, sync);
        }
        refine(sync, training);
    }
    training.test(samples, sync);
}

// u^H P a. A transmitter's carrier leak, on carrier 0, is left out.
gr_complex dc_estimator::unexplained_product(const training_fit::parts& a, int n_functions) const
{
    const training_fit::parts& b = d_unit_parts;
    const int n = d_known.fft_len;
    const bool uses_dc =
        std::binary_search(d_field.positions().begin(), d_field.positions().end(), n / 2);
    gr_complex product;
    for (int first = 0; first < static_cast<int>(d_unit.size()); first += n) {
        const int resume = first + n / 2 + (uses_dc ? 0 : 1);
        product += simd::dot(&a.residual[first], &b.residual[first], n / 2) +
                   simd::dot(&a.residual[resume], &b.residual[resume], first + n - resume);
    }
    for (const auto& [basis, tx, first] : d_field.bands()) {
        const int explained = std::min(n_functions + delay_basis::leakage, basis->size());
        product += simd::dot(a.coefficients.data() + first + explained,
                             b.coefficients.data() + first + explained, basis->size() - explained);
    }
    return product;
}

void dc_estimator::refine(frame_sync& sync, training_check& training)
{
    const training_check::result& found = training.last();
    training.transform(d_silence, { 0, sync.advance, sync.frequency, { -1 }, {} }, d_unit.data());
    training.fit().split(d_unit.data(), d_unit_parts);
    const float visible = unexplained_product(d_unit_parts, found.n_functions).real();
    const float prior = found.residual * static_cast<float>(d_unit.size()) / mean_error;
    for (std::size_t rx = 0; rx < sync.dc.size(); ++rx) {
        if (training.weights()[rx] > 0) {
            sync.dc[rx] += unexplained_product(training.fit().antennas()[rx], found.n_functions) /
                           (visible + prior);
        }
    }
}

} // namespace gr::vblast
