// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/grid/cholesky.h"

#include <gnuradio/gr_complex.h>

namespace gr::vblast {

// The known values of a few symbols, over which the channel is taken to hold. Each carrier's
// values reduce to at most n_tx observations with independent noise; what is left shows the noise.
class pilot_set
{
public:
    // By symbol, a pointer to [tx][fft_len] that were sent, or to [rx][fft_len] that came.
    using symbols = std::vector<const gr_complex*>;

    struct reduction {
        std::vector<precise_vector> antennas; // [rx][observation]; empty for a silent antenna
        double spare_energy = 0;
        int n_spare = 0;
    };

    pilot_set(const symbols& sent, int n_antennas, int fft_len);

    // The antennas that send anything here. From now on, `tx` counts only these.
    const std::vector<int>& senders() const { return d_senders; }
    int n_tx() const { return d_n_tx; }
    int fft_len() const { return d_fft_len; }
    // An observation is the sum over tx of weight times channel, plus noise. Positions ascend.
    int size() const { return static_cast<int>(d_positions.size()); }
    int position(int observation) const { return d_positions[observation]; }
    const precise* weights(int observation) const { return &d_weights[observation * d_n_tx]; }
    // Of one transmitter's known values: their energy, and their mean place among the symbols.
    double energy(int tx) const;
    double centre(int tx, const std::vector<int>& times) const;

    reduction reduce(const symbols& received, int n_rx) const;

    // Whether the carrier's own values tell the antennas apart.
    bool determines(int position) const
    {
        return d_first[position + 1] - d_first[position] == d_n_tx;
    }
    // Least squares on such a carrier, into one antenna's [tx][fft_len].
    void solve(const precise_vector& observed, int position, gr_complex* taps) const;

private:
    void add_carrier(const symbols& sent, int position);

    std::vector<int> d_senders;
    int d_n_tx;
    int d_fft_len;
    int d_n_symbols;
    std::vector<int> d_first;     // by position, its first observation
    std::vector<int> d_positions; // by observation
    precise_vector d_weights;     // [observation][tx]
    precise_vector d_basis;       // [observation][symbol], orthonormal on each carrier
    std::vector<bool> d_is_known; // [position][symbol]
    std::vector<double> d_energy; // [tx][symbol]
};

} // namespace gr::vblast
