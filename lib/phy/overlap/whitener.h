// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/sample_history.h"
#include "phy/sync/known_part.h"

namespace gr::vblast {

// A multichannel prediction-error filter, which whitens interference over antennas and time:
//   e[n] = W_0 x[n] + W_1 x[n - 1] + ... + W_p x[n - p],   E[e e^H] = I.
// It is fitted by the covariance method (Makhoul, "Linear Prediction: A Tutorial Review"): W is the
// last block row of L^-1, where L L^H is the covariance of (x[n - 1], ..., x[n - p], x[n]).
// Akaike's criterion chooses p. To a frame, the filter is p more samples of delay spread.
class whitener
{
public:
    // The samples that learn() should get. With half as many it still works.
    static int learning_length(const known_part& known) { return 4 * known.symbol_len(); }
    // The filter leaves most of the prefix to the channel.
    static int most_order(const known_part& known)
    {
        return std::min(3 * known.prefix_len / 8, 24);
    }

    // From samples that hold only interference and noise. False if whitening them is of no use.
    bool learn(const known_part& known,
               const sample_stretch& samples,
               std::int64_t first,
               std::int64_t end);

    int order() const { return d_order; }
    // Extends `out` up to `end`. It reads order() samples further back.
    void apply(const sample_stretch& samples, std::int64_t end, sample_stretch& out) const;
    // Takes the filter out of a channel estimate, [rx][tx][fft_len], that was made at this CFO.
    void undo(complex_vector& taps, int fft_len, double frequency) const;
    // Of the samples that it learnt from, by antenna.
    const std::vector<float>& powers() const { return d_powers; }

private:
    gr_complex tap(int lag, int row, int column) const
    {
        return d_taps[(lag * d_n_rx + row) * d_n_rx + column];
    }
    float gain(const known_part& known) const;

    int d_n_rx = 0;
    int d_order = 0;
    complex_vector d_taps;
    complex_vector d_means;
    std::vector<float> d_powers;
};

} // namespace gr::vblast
