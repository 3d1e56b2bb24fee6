// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/estimation/delay_transform.h"

#include "phy/phasors.h"

namespace gr::vblast {

delay_bands::delay_bands(int n_tx,
                         int fft_len,
                         const std::vector<int>& positions,
                         const float* precision)
    : d_n_tx(n_tx), d_fft_len(fft_len), d_weights(precision, precision + n_tx * fft_len)
{
    const float largest = *std::max_element(precision, precision + d_weights.size());
    for (gr_complex& weight : d_weights) {
        weight /= largest;
    }
    constexpr std::ptrdiff_t largest_basis = 64; // whose analysis, 16 kB, stays in the first cache
    std::ptrdiff_t most_measured = 0;
    for (const float* own = precision; own != precision + d_weights.size(); own += fft_len) {
        most_measured = std::max(most_measured, fft_len - std::count(own, own + fft_len, 0.0F));
    }
    const std::size_t n_parts = (most_measured - 1) / largest_basis + 1;
    const auto edge = [&](std::size_t i) {
        return positions.begin() + i * positions.size() / n_parts;
    };
    int first = 0;
    for (int tx = 0; tx < n_tx; ++tx, precision += fft_len) {
        const bool as_before = tx > 0 && std::equal(precision - fft_len, precision, precision);
        for (std::size_t part = 0; part < n_parts; ++part) {
            const auto basis = as_before
                                   ? d_bands[d_bands.size() - n_parts].basis
                                   : std::make_shared<const delay_basis>(
                                         std::vector<int>(edge(part), edge(part + 1)), precision);
            d_bands.push_back({ basis, tx, first });
            first += basis->size();
        }
    }
}

delay_transform::delay_transform(const delay_bands& bands)
    : d_bands(&bands),
      d_delays(bands.n_tx()),
      d_centring(bands.n_tx(), complex_vector(bands.fft_len()))
{
}

// The lag is the comb's spacing: the first at which there is a correlation. Each antenna counts by
// the square of its coherence, so that one with noise alone counts little, however loud it is.
void delay_transform::centre_on(const std::vector<const gr_complex*>& taps)
{
    constexpr int widest_comb = 32;
    const int n = d_bands->fft_len();
    d_scaled.resize(n);
    for (int tx = 0; tx < d_bands->n_tx(); ++tx) {
        int lag = 0;
        gr_complex correlation;
        while (correlation == 0.0F && lag < std::min(n - 1, widest_comb)) {
            ++lag;
            for (const gr_complex* antenna : taps) {
                simd::multiply(antenna + tx * n, &d_bands->weights()[tx * n], d_scaled.data(), n);
                const float energy = simd::energy(d_scaled.data(), n);
                if (energy > 1e-35F && energy < 1e35F) {
                    const gr_complex own =
                        simd::dot(&d_scaled[lag], d_scaled.data(), n - lag) / energy;
                    correlation += own * std::sqrt(std::norm(own));
                }
            }
        }
        const double slope = -std::arg(correlation) / static_cast<double>(lag);
        d_delays[tx] = slope * n / two_pi;
        fill_phasors(d_centring[tx], 0, slope);
    }
}

void delay_transform::analyse(gr_complex* taps, gr_complex* coefficients)
{
    const int n = d_bands->fft_len();
    for (int tx = 0; tx < d_bands->n_tx(); ++tx) {
        simd::multiply(taps + tx * n, d_centring[tx].data(), taps + tx * n, n);
    }
    for (const auto& [basis, tx, first] : *d_bands) {
        basis->analyse(taps + tx * n, coefficients + first, d_scratch);
    }
}

void delay_transform::synthesise(const gr_complex* coefficients,
                                 const std::vector<float>& gains,
                                 gr_complex* taps)
{
    const int n = d_bands->fft_len();
    for (const auto& [basis, tx, first] : *d_bands) {
        const int count = std::min(static_cast<int>(gains.size()), basis->size());
        d_scaled.resize(count);
        for (int i = 0; i < count; ++i) {
            d_scaled[i] = gains[i] * coefficients[first + i];
        }
        basis->synthesise(d_scaled.data(), count, taps + tx * n, d_scratch);
    }
    for (int tx = 0; tx < d_bands->n_tx(); ++tx) {
        simd::multiply_conjugate(taps + tx * n, d_centring[tx].data(), taps + tx * n, n);
    }
}

} // namespace gr::vblast
