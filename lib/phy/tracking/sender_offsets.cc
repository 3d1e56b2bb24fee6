// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/tracking/sender_offsets.h"

#include "phy/phasors.h"

namespace gr::vblast {
namespace {

// The prior's deviation, in carrier spacings: twice the 350 Hz that 802.11ax allows a station.
constexpr double usual_sender_offset = 0.009;
// Each round leaves about a third of the mixing of offsets ten times that limit.
constexpr int most_unmixing_rounds = 4;
// A step is worth another estimate if it removes this share of the noise from the training: 0.2 dB.
constexpr double least_mixing = 0.05;

double time_of(const training_field& training, int window)
{
    return static_cast<double>(training.windows()[window].offset) - training.centre();
}

} // namespace

// False if the step is not worth it.
bool sender_offsets::take_step(const training_field& training, const channel_estimate& estimate)
{
    const int n = training.fft_len();
    const int n_tx = training.n_tx();
    const double prior = estimate.noise_var / 2 / std::pow(usual_sender_offset * two_pi / n, 2);
    std::vector<std::complex<double>> curvature(n_tx * static_cast<std::size_t>(n_tx));
    std::vector<std::complex<double>> step(n_tx);
    complex_vector parts(n_tx);
    for (std::size_t row = 0; row < estimate.scales.size() * training.n_windows(); ++row) {
        const std::size_t rx = row / training.n_windows();
        const auto window = static_cast<int>(row % training.n_windows());
        const double time = time_of(training, window);
        for (const int k : training.summed()) {
            for (int tx = 0; tx < n_tx; ++tx) {
                parts[tx] = estimate.scales[rx] * estimate.taps[(rx * n_tx + tx) * n + k] *
                            training.sent(tx, window)[k];
            }
            for (int a = 0; a < n_tx; ++a) {
                step[a] +=
                    time *
                    (std::conj(parts[a]) * estimate.scales[rx] * d_unmixed[row * n + k]).imag();
                for (int b = 0; b < n_tx; ++b) {
                    curvature[a * n_tx + b] +=
                        time * time * (std::conj(parts[a]) * parts[b]).real();
                }
            }
        }
    }
    for (int tx = 0; tx < n_tx; ++tx) {
        curvature[tx * n_tx + tx] += prior;
        step[tx] -= prior * d_offsets[tx];
    }
    solve_normal_equations(curvature, step);
    double mixing = 0;
    for (int tx = 0; tx < n_tx; ++tx) {
        mixing += std::norm(step[tx]) * training.time_variance();
    }
    if (!(mixing < n_tx)) { // beyond where the steps are linear, or not a number
        return false;
    }
    for (int tx = 0; tx < n_tx; ++tx) {
        d_offsets[tx] += step[tx].real();
    }
    return mixing > least_mixing * estimate.noise_var;
}

void sender_offsets::unmix(const training_field& training,
                           const complex_vector& received,
                           const channel_estimate& estimate)
{
    const int n = training.fft_len();
    d_unmixed = received;
    d_part.resize(n);
    for (std::size_t row = 0; row < estimate.scales.size() * training.n_windows(); ++row) {
        const std::size_t rx = row / training.n_windows();
        const auto window = static_cast<int>(row % training.n_windows());
        for (int tx = 0; tx < training.n_tx(); ++tx) {
            simd::multiply(&estimate.taps[(rx * training.n_tx() + tx) * n],
                           training.sent(tx, window), d_part.data(), n);
            simd::add_scaled(d_part.data(),
                             1.0F - phasor(d_offsets[tx] * time_of(training, window)),
                             &d_unmixed[row * n], n);
        }
    }
}

void sender_offsets::remove(const training_field& training,
                            const complex_vector& received,
                            channel_estimator& estimator,
                            bool may_smooth,
                            const channel_estimate* earlier)
{
    d_offsets.assign(training.n_tx(), 0);
    d_unmixed = received;
    for (int round = 0; round < most_unmixing_rounds && take_step(training, estimator.result());
         ++round) {
        unmix(training, received, estimator.result());
        estimator.estimate(d_unmixed, may_smooth, earlier);
    }
}

} // namespace gr::vblast
