// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/tracking/header_cfo.h"

#include <algorithm>

namespace gr::vblast {

void header_cfo::start(const training_field& training,
                       const complex_vector& received,
                       const channel_estimate& estimate)
{
    const int n = training.fft_len();
    d_training = &training;
    d_estimate = &estimate;
    d_windows.clear();
    d_predicted.resize(received.size());
    d_scratch.resize(std::max<std::size_t>(d_scratch.size(), n));
    gr_complex* own = d_predicted.data();
    d_terms.clear();
    d_noise_gain = 0;
    d_n_symbols = 0;
    for (int window = 0; window < training.n_windows(); ++window) {
        simd::sum_products({ training.solver().inverse(0, window), training.n_windows() * n },
                           { training.shifts().data(), n }, training.n_tx(), d_scratch.data(), n);
        float parts = 0;
        for (int tx = 0; tx < training.n_tx(); ++tx) {
            parts += simd::energy(training.solver().inverse(tx, window), n);
        }
        const float energy = simd::energy(d_scratch.data(), n);
        if (energy > 1e-6F * parts) {
            d_windows.push_back(window);
            d_noise_gain += energy / static_cast<float>(training.positions().size());
            for (std::size_t rx = 0; rx < estimate.scales.size(); ++rx, own += n) {
                simd::multiply(&received[(rx * training.n_windows() + window) * n],
                               d_scratch.data(), own, n);
                simd::scale(own, estimate.scales[rx], own, n);
            }
        }
    }
}

void header_cfo::add(const complex_vector& symbol,
                     symbol_place place,
                     const carrier_plan& carriers,
                     std::int64_t index,
                     const gr_complex* points)
{
    const int n = carriers.fft_len();
    simd::assign_zeros(d_points, n);
    for (const int cell : carriers.data_cells(index)) {
        d_points[carriers.positions()[cell]] = *points++;
    }
    d_scratch.resize(symbol.size());
    for (std::size_t rx = 0; rx < d_estimate->scales.size(); ++rx) {
        simd::multiply_conjugate(&symbol[rx * n], d_points.data(), &d_scratch[rx * n], n);
        simd::scale(&d_scratch[rx * n], d_estimate->scales[rx], &d_scratch[rx * n], n);
    }
    for (std::size_t i = 0; i < d_windows.size(); ++i) {
        d_terms.push_back(
            { simd::dot(d_scratch.data(), &d_predicted[i * symbol.size()],
                        static_cast<int>(symbol.size())),
              static_cast<double>(place.offset - d_training->windows()[d_windows[i]].offset) });
    }
    ++d_n_symbols;
}

std::pair<double, double> header_cfo::estimate() const
{
    double offset = 0;
    double variance = 0;
    for (int round = 0; round < 2; ++round) {
        std::complex<double> sum;
        std::complex<double> moment;
        for (const auto& [product, delay] : d_terms) {
            const std::complex<double> rotated = product * std::polar(1.0, -offset * delay);
            sum += rotated;
            moment += delay * rotated;
        }
        const double delay = (moment * std::conj(sum)).real() / std::norm(sum);
        if (!(delay > d_training->fft_len() / 2.0)) {
            return { 0, 0 };
        }
        offset += std::arg(sum) / delay;
        variance = d_estimate->noise_var * (1 + d_noise_gain * d_n_symbols) /
                   (2 * std::abs(sum) * delay * delay);
    }
    return { offset, variance };
}

double header_cfo::offset() const
{
    const auto [offset, variance] = estimate();
    // It has to be two standard deviations, and its ICI to cost the estimate 0.1 dB.
    constexpr double deviations = 2;
    constexpr double tolerance = 0.02; // of the noise
    const double harm = offset * offset * d_training->time_variance() * d_training->n_tx();
    return offset * offset > deviations * deviations * variance &&
                   harm > tolerance * d_estimate->noise_var
               ? offset
               : 0;
}

} // namespace gr::vblast
