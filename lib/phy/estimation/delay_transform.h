// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/estimation/delay_basis.h"

#include <cmath>
#include <memory>

namespace gr::vblast {

// A delay_basis for each transmitter and each part of the band. A basis costs the square of its
// size, so a wide band is cut into parts.
class delay_bands
{
public:
    struct band {
        std::shared_ptr<const delay_basis> basis;
        int tx;
        int first; // of its coefficients, among all
    };

    // `positions` ascend, and `precision` is [tx][fft_len].
    delay_bands(int n_tx, int fft_len, const std::vector<int>& positions, const float* precision);

    int n_tx() const { return d_n_tx; }
    int fft_len() const { return d_fft_len; }
    // The precisions over the largest of them, [tx][fft_len].
    const complex_vector& weights() const { return d_weights; }

    // By transmitter, and then by frequency.
    auto begin() const { return d_bands.begin(); }
    auto end() const { return d_bands.end(); }
    int size() const { return static_cast<int>(d_bands.size()); }
    int n_coefficients() const { return d_bands.back().first + d_bands.back().basis->size(); }

private:
    int d_n_tx;
    int d_fft_len;
    complex_vector d_weights;
    std::vector<band> d_bands;
};

// Takes a channel between the frequency domain and the delay domain, about each transmitter's mean
// delay. LMMSE smoothing over frequency is analyse(), a Wiener gain on each coefficient, and
// synthesise(), as in Edfors, Sandell, van de Beek, Wilson and Borjesson, "OFDM Channel Estimation
// by Singular Value Decomposition". The first pass, the frame search and refinement all use it.
class delay_transform
{
public:
    // Keeps a reference to `bands`.
    explicit delay_transform(const delay_bands& bands);

    const delay_bands& bands() const { return *d_bands; }

    // Finds the mean delays, from the phase of the correlation between neighbouring carriers.
    // `taps` has [tx][fft_len] for each antenna.
    void centre_on(const std::vector<const gr_complex*>& taps);
    double mean_delay(int tx) const { return d_delays[tx]; } // in samples

    // For one antenna. `taps` is [tx][fft_len], and is left with the mean delays taken out.
    void analyse(gr_complex* taps, gr_complex* coefficients);
    // From the first coefficients of each band, each times its gain.
    void
    synthesise(const gr_complex* coefficients, const std::vector<float>& gains, gr_complex* taps);

private:
    const delay_bands* d_bands;
    std::vector<double> d_delays;
    std::vector<complex_vector> d_centring; // [tx][fft_len]
    complex_vector d_scaled;
    complex_vector d_scratch;
};

// Chooses how many functions of the basis a channel needs. Keeping one removes its channel power
// from the error, and adds noise. The count is where the sum of those changes is best.
class truncation
{
public:
    // Takes the next function's SNR, as measured on `n_values` coefficients. One that overshoots
    // between the carriers of a comb does more harm if it is only noise.
    void add(double snr, double n_values, double overshoot = 1)
    {
        // Noise alone gives the measured SNR a deviation of 1 / sqrt(n_values). A function has to
        // show two deviations, but never more than the noise that it would bring.
        const double by_chance = std::min(1.0, 2 / std::sqrt(n_values));
        constexpr double decisive_snr = 100; // a cap, so that rounding cannot swallow later terms
        d_benefit += std::min(snr, decisive_snr) - overshoot * by_chance;
        ++d_n_functions;
        if (d_benefit > d_best) {
            d_best = d_benefit;
            d_count = d_n_functions;
        }
    }
    int count() const { return d_count; }

private:
    double d_benefit = 0;
    double d_best = 0;
    int d_n_functions = 0;
    int d_count = 1;
};

} // namespace gr::vblast
