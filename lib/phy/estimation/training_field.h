// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/estimation/delay_transform.h"
#include "phy/estimation/least_squares.h"
#include "phy/ofdm/carrier_plan.h"

#include <gnuradio/vblast/frame_format.h>

#include <optional>

namespace gr::vblast {

// A symbol with no values stands for one that is skipped: silent, or not known.
bool is_skipped(const known_symbol& symbol);

// The known symbols from which a receiver estimates the channel, and what can be computed before
// any arrive. Any training will do whose antennas can be told apart on each carrier. An antenna may
// leave carriers out, as in a comb.
class training_field
{
public:
    // `offset` is where the symbols start in the frame, `positions` the carriers to estimate,
    // ascending, and `shifts` the cyclic shifts as factors, [tx][fft_len].
    // On the `summed` carriers, which lie between others, all antennas send the same.
    // With a `comb`, only every so many carriers are sent, and so the symbols repeat themselves.
    // They are cut short after one period. Refuses training that does not determine the channel.
    training_field(int fft_len,
                   const std::vector<known_symbol>& symbols,
                   int offset,
                   std::vector<int> positions,
                   complex_vector shifts,
                   std::vector<int> summed = {},
                   int comb = 1);

    int fft_len() const { return d_fft_len; }
    int comb() const { return d_comb; }
    int n_tx() const { return static_cast<int>(d_shifts.size()) / d_fft_len; }
    const std::vector<int>& positions() const { return d_positions; }
    const complex_vector& shifts() const { return d_shifts; }
    const std::vector<int>& summed() const { return d_summed; }

    // One FFT window for each repeat of each symbol that is not skipped.
    const std::vector<symbol_place>& windows() const { return d_windows; }
    int n_windows() const { return static_cast<int>(d_windows.size()); }
    // The mean and the variance of the times of all samples in the windows, as offsets.
    double centre() const { return d_centre; }
    double time_variance() const { return d_time_variance; }

    // Its symbols are the windows, and what was sent has the cyclic shifts.
    const least_squares& solver() const { return *d_solver; }
    const gr_complex* sent(int tx, int window) const { return d_solver->sent(tx, window); }
    const delay_bands& bands() const { return *d_bands; }

private:
    void check_antenna(int tx) const;

    int d_fft_len;
    int d_comb;
    std::vector<int> d_positions;
    complex_vector d_shifts;
    std::vector<int> d_summed;
    std::vector<symbol_place> d_windows;
    double d_centre = 0;
    double d_time_variance = 0;
    std::optional<least_squares> d_solver;
    std::optional<delay_bands> d_bands;
};

} // namespace gr::vblast
