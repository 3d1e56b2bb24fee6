// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/estimation/channel_estimator.h"

#include <algorithm>
#include <limits>

namespace gr::vblast {
namespace {

// The last quarter of the coefficients lies at delays that no path within a prefix reaches.
int tail_start(const delay_basis& basis) { return basis.size() * 3 / 4; }

// The least noise, as a share of the signal: about what a float's rounding leaves after an FFT.
constexpr float noise_floor = 1e-7F;
// Antennas' noise estimates that differ by less than this ratio are pooled. With 16 values each,
// it is 2.6 standard deviations of the ratio of two equal noises.
constexpr float unequal_noise = 2.5F;

} // namespace

channel_estimator::channel_estimator(const training_field& field, int prefix_len, int n_rx)
    : d_field(field), d_fit(field, n_rx)
{
    for (const delay_bands::band& band : field.bands()) {
        const int n_paths =
            band.basis->count_for(static_cast<double>(prefix_len) / field.fft_len());
        d_has_tail = d_has_tail && band.basis->size() >= 4 &&
                     (!band.basis->interpolates() || n_paths <= tail_start(*band.basis));
    }
    d_result.taps.resize(n_rx * field.shifts().size());
    d_result.scales.resize(n_rx);
}

noise_sample channel_estimator::tail_of(const training_fit::parts& antenna) const
{
    noise_sample sum;
    for (const auto& [basis, tx, first] : d_field.bands()) {
        const int skipped = tail_start(*basis);
        const int count = basis->size() - skipped;
        sum += { simd::energy(antenna.coefficients.data() + first + skipped, count),
                 static_cast<double>(count) };
    }
    return sum;
}

// The empty carriers, but for DC.
noise_sample channel_estimator::guards_of(const gr_complex* received) const
{
    const int n = d_field.fft_len();
    const std::vector<int>& used = d_field.positions();
    noise_sample sum;
    for (int i = 0; i < d_field.n_windows() * n; ++i) {
        if (i % n != n / 2 && !std::binary_search(used.begin(), used.end(), i % n)) {
            sum += { std::norm(received[i]), 1 };
        }
    }
    return sum;
}

// 0 for an antenna that is silent.
float channel_estimator::noise_of(const training_fit::parts& antenna,
                                  const gr_complex* received,
                                  const float* earlier) const
{
    const int n_spare = d_field.solver().n_spare();
    const float noise = estimate_noise(
        n_spare,
        [&] {
            return noise_sample{ d_fit.residual_energy(antenna), static_cast<double>(n_spare) };
        },
        [&] {
            if (earlier != nullptr) {
                return noise_sample{ *earlier, 1 };
            }
            return d_has_tail ? tail_of(antenna) : noise_sample{};
        },
        [&] { return guards_of(received); });
    const int n_values = d_field.n_windows() * d_field.fft_len();
    const float power = simd::energy(received, n_values) / static_cast<float>(n_values);
    return power > 1e-26F && power < 1e30F ? std::max(noise, noise_floor * power) : 0;
}

void channel_estimator::equalise_noise(const std::vector<float>& noise, bool may_smooth)
{
    float least = std::numeric_limits<float>::max();
    float sum = 0;
    float n_live = 0;
    for (const float power : noise) {
        if (power > 0) {
            least = std::min(least, power);
            sum += power;
            ++n_live;
        }
    }
    const bool differ = *std::max_element(noise.begin(), noise.end()) > unequal_noise * least;
    float tail = 0;
    for (std::size_t rx = 0; rx < noise.size(); ++rx) {
        const float scale = noise[rx] > 0 ? 1 / std::sqrt(differ ? noise[rx] : sum / n_live) : 0;
        d_result.scales[rx] = scale;
        if (scale > 0) {
            const noise_sample own = tail_of(d_fit.antennas()[rx]);
            tail += scale * scale * static_cast<float>(own.energy / own.count) / n_live;
        }
    }
    // Repeats of the training share its distortion; only the tail shows that.
    d_result.noise_var = d_has_tail && may_smooth ? std::max(tail, 1.0F) : 1;
}

std::vector<float> channel_estimator::wiener_gains() const
{
    int most = 0;
    for (const delay_bands::band& band : d_field.bands()) {
        most = std::max(most, band.basis->size());
    }
    std::vector<float> sums(most);
    std::vector<float> weights;
    float n_live = 0;
    for (std::size_t rx = 0; rx < d_result.scales.size(); ++rx) {
        if (const float scale = d_result.scales[rx]; scale > 0) {
            weights.assign(most, scale * scale);
            for (const auto& [basis, tx, first] : d_field.bands()) {
                simd::add_power(d_fit.antennas()[rx].coefficients.data() + first, weights.data(),
                                sums.data(), basis->size());
            }
            ++n_live;
        }
    }
    std::vector<float> gains;
    gains.reserve(most);
    truncation kept;
    for (int i = 0; i < most && sums[i] > 0; ++i) {
        float count = 0;
        float overshoot = 1;
        for (const auto& [basis, tx, first] : d_field.bands()) {
            if (i < basis->size()) {
                overshoot = std::max(overshoot, basis->overshoot(i));
                count += n_live;
            }
        }
        const float ratio = sums[i] / (count * d_result.noise_var);
        gains.push_back(std::max(1 - 1 / ratio, 0.0F));
        kept.add(ratio - 1, count, overshoot);
    }
    gains.resize(kept.count());
    return gains;
}

// Where only the transmitters' sum was measured, the taps are interpolated, and then moved as
// little as it takes to give that sum.
void channel_estimator::fit_sums(const gr_complex* received,
                                 bool may_smooth,
                                 gr_complex* taps) const
{
    const int n = d_field.fft_len();
    const gr_complex* shifts = d_field.shifts().data();
    const int n_taps = d_field.n_tx() * n;
    for (const int k : d_field.summed()) {
        gr_complex missing;
        float energy = 0;
        for (int window = 0; window < d_field.n_windows(); ++window) {
            missing += received[window * n + k] * std::conj(d_field.sent(0, window)[k]) * shifts[k];
            energy += std::norm(d_field.sent(0, window)[k]);
        }
        missing /= energy;
        for (int i = k; i < n_taps; i += n) {
            taps[i] = may_smooth ? taps[i] : (taps[i - 1] + taps[i + 1]) / 2.0F;
            missing -= taps[i] * shifts[i];
        }
        for (int i = k; i < n_taps; i += n) {
            taps[i] += missing * std::conj(shifts[i]) / static_cast<float>(d_field.n_tx());
        }
    }
}

void channel_estimator::normalise()
{
    const std::size_t n_rx = d_result.scales.size();
    const std::size_t per_antenna = d_field.shifts().size();
    double energy = 0;
    for (std::size_t rx = 0; rx < n_rx; ++rx) {
        energy += std::pow(static_cast<double>(d_result.scales[rx]), 2) *
                  simd::energy(&d_result.taps[rx * per_antenna], static_cast<int>(per_antenna));
    }
    const auto power = static_cast<float>(
        std::clamp(energy / static_cast<double>(n_rx * d_field.n_tx() * d_field.positions().size()),
                   1e-6, 1e20));
    for (float& scale : d_result.scales) {
        scale /= std::sqrt(power);
    }
    d_result.noise_var /= power;
}

const channel_estimate& channel_estimator::estimate(const complex_vector& received,
                                                    bool may_smooth,
                                                    const channel_estimate* earlier)
{
    const std::size_t n_rx = d_result.scales.size();
    d_fit.fit(received.data());
    std::vector<float> noise(n_rx);
    for (std::size_t rx = 0; rx < n_rx; ++rx) {
        noise[rx] = noise_of(d_fit.antennas()[rx], &received[rx * received.size() / n_rx],
                             earlier != nullptr ? &earlier->noise[rx] : nullptr);
    }
    equalise_noise(noise, may_smooth);
    const std::vector<float> gains =
        may_smooth ? wiener_gains() : std::vector<float>(d_field.fft_len(), 1);
    for (std::size_t rx = 0; rx < n_rx; ++rx) {
        gr_complex* taps = &d_result.taps[rx * d_field.shifts().size()];
        d_fit.synthesise(d_fit.antennas()[rx], noise[rx] > 0 ? gains : std::vector<float>(), taps);
        if (noise[rx] > 0) {
            fit_sums(&received[rx * received.size() / n_rx], may_smooth, taps);
        }
    }
    d_result.noise = std::move(noise);
    normalise();
    return d_result;
}

} // namespace gr::vblast
