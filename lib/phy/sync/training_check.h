// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/estimation/training_fit.h"
#include "phy/ofdm/demodulator.h"
#include "phy/sync/known_part.h"

namespace gr::vblast {

// A generalised likelihood ratio test (GLRT) for a proposed frame (Kay, "Fundamentals of
// Statistical Signal Processing: Detection Theory"). Under the hypothesis of a frame, the first m
// coefficients of each transmitter's delay basis are channel, and all other values are noise. The
// alternative is noise with a power of its own in each symbol. With n values of mean power p in
// each of those groups,
//   gain = sum over symbols of n log p - the least, over m, of the sum over groups of n log p.
// So the levels of the symbols count for nothing, and a lock that is a symbol off loses.
class training_check
{
public:
    struct result {
        float gain = 0;     // the log-likelihood ratio, for one typical antenna
        float residual = 1; // the unexplained share of the power
        float power = 0;
        int n_functions = 1; // m
    };

    training_check(const known_part& known, int n_rx);

    // The other functions refer to the frame that was last tested.
    const result& test(const sample_stretch& samples, const frame_sync& sync);
    const result& last() const { return d_result; }

    // The log-likelihood ratio for all antennas, as far as they and the carriers are independent.
    // Noise and data reach e with a probability near exp(-e). Exact up to `enough`.
    float evidence(float enough) const;
    // For another m.
    float residual_with(int n_functions) const;

    training_fit& fit() { return d_fit; }
    // [rx]: 1 over the power, or 0 for a silent antenna.
    const std::vector<float>& weights() const { return d_weights; }
    // Demodulates the training of any samples into [rx][window][fft_len].
    void transform(const sample_stretch& samples, const frame_sync& sync, gr_complex* out);

private:
    void pool_energies();
    float cost_with(int n_functions, float& residual) const;

    const known_part& d_known;
    const training_field& d_field;
    int d_per_antenna;
    demodulator d_demodulator;
    training_fit d_fit;
    complex_vector d_received; // [rx][window][fft_len]
    std::vector<gr_complex*> d_outputs;

    // Over the antennas, each scaled to a mean power of 1.
    std::vector<float> d_weights;
    int d_n_live = 0;
    std::vector<float> d_window_energy;
    float d_spare_energy = 0;
    int d_most_functions = 0;
    std::vector<float> d_coefficient_energy;
    std::vector<double> d_energy_before; // [tx][function], over all bands
    std::vector<int> d_count_before;     // likewise
    result d_result;
};

} // namespace gr::vblast
