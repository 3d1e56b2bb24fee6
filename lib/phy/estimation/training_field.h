// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/estimation/delay_basis.h"
#include "phy/ofdm/carrier_plan.h"

#include <gnuradio/vblast/frame_format.h>

#include <memory>

namespace gr::vblast {

// A symbol with no values stands for one that is skipped: silent, or not known.
bool is_skipped(const known_symbol& symbol);

// Known symbols from which a channel is estimated, and what can be worked out before any arrive.
// Any training will do whose antennas can be told apart on each carrier. An antenna may leave
// carriers out, as in a comb.
class training_field
{
public:
    // One transmitter's functions over part of the band.
    struct band {
        std::shared_ptr<const delay_basis> basis;
        int tx;
        int first; // of its coefficients, among all
    };

    // `offset` is where the symbols start in the frame, `positions` the carriers to estimate,
    // ascending, and `shifts` the cyclic shifts as factors, [tx][fft_len].
    // On the `summed` carriers, which lie between others, all antennas send the same.
    // Refuses training that does not determine the channel.
    training_field(int fft_len,
                   const std::vector<known_symbol>& symbols,
                   int offset,
                   std::vector<int> positions,
                   complex_vector shifts,
                   std::vector<int> summed = {});

    int fft_len() const { return d_fft_len; }
    int n_tx() const { return static_cast<int>(d_shifts.size()) / d_fft_len; }
    const std::vector<int>& positions() const { return d_positions; }
    const complex_vector& shifts() const { return d_shifts; }
    const std::vector<int>& summed() const { return d_summed; }
    bool is_summed(int position) const;

    // One window for each repeat of each symbol that is not skipped.
    const std::vector<symbol_place>& windows() const { return d_windows; }
    int n_windows() const { return static_cast<int>(d_windows.size()); }
    // The mean and the variance of the times of all samples in the windows, as offsets.
    double centre() const { return d_centre; }
    double time_variance() const { return d_time_variance; }

    // What was sent, with the cyclic shift, and its pseudo-inverse: fft_len values each.
    const gr_complex* sent(int tx, int window) const { return &d_sent[row(tx, window)]; }
    const gr_complex* inverse(int tx, int window) const { return &d_inverse[row(tx, window)]; }
    // Noise variance over that of a tap's estimate, fft_len values; 0 where there is no training.
    const float* precision(int tx) const { return &d_precision[tx * d_fft_len]; }
    // How many of one antenna's values least squares leaves over to show the noise.
    int spare_values() const { return d_spare; }

    const std::vector<band>& bands() const { return d_bands; }
    int n_coefficients() const { return d_bands.back().first + d_bands.back().basis->size(); }

private:
    std::size_t row(int tx, int window) const
    {
        return (tx * d_windows.size() + window) * d_fft_len;
    }
    void invert(int position);
    void check_coverage(int tx) const;
    void make_bands();

    int d_fft_len;
    std::vector<int> d_positions;
    complex_vector d_shifts;
    std::vector<int> d_summed;
    std::vector<symbol_place> d_windows;
    double d_centre = 0;
    double d_time_variance = 0;
    complex_vector d_sent;    // [tx][window][fft_len]
    complex_vector d_inverse; // likewise
    std::vector<float> d_precision;
    int d_spare = 0;
    std::vector<band> d_bands;
};

} // namespace gr::vblast
