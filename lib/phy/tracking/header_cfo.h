// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/estimation/channel_estimator.h"

namespace gr::vblast {

// Data-aided estimation of the residual CFO, from the phase of a decoded header against the
// training, d samples earlier:
//   cfo = arg(sum of y conj(x) conj(h)) / d
// (Moose, "A Technique for Orthogonal Frequency Division Multiplexing Frequency Offset
// Correction"). A CFO mixes the antennas' training, so the header is compared with each training
// symbol for itself, and not with the channel estimate.
class header_cfo
{
public:
    // `received` is [rx][window][fft_len].
    void start(const training_field& training,
               const complex_vector& received,
               const channel_estimate& estimate);
    // `symbol` is [rx][fft_len]. All antennas sent `points` on its data cells.
    void add(const complex_vector& symbol,
             symbol_place place,
             const carrier_plan& carriers,
             std::int64_t index,
             const gr_complex* points);

    // In radians per sample; 0 unless it is beyond chance and harms the channel estimate.
    double offset() const;
    // The estimate, however small.
    double best_guess() const { return estimate().first; }

private:
    std::pair<double, double> estimate() const; // and its variance

    struct term {
        std::complex<double> product;
        double delay;
    };

    const training_field* d_training = nullptr;
    const channel_estimate* d_estimate = nullptr;
    std::vector<int> d_windows; // those that tell of the antennas' sum
    complex_vector d_predicted; // each one's share of that sum, [window][rx][fft_len]
    float d_noise_gain = 0;     // of the prediction
    int d_n_symbols = 0;
    complex_vector d_points;
    complex_vector d_scratch;
    std::vector<term> d_terms;
};

} // namespace gr::vblast
