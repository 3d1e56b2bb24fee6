// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/estimation/training_field.h"

namespace gr::vblast {

// Splits received training into a part that a channel can explain, sorted by delay, and the
// rest. It is linear, so what holds for a sum of signals holds for their parts.
class training_fit
{
public:
    // One antenna's share.
    struct parts {
        complex_vector coefficients; // see training_field::bands()
        complex_vector errors;       // [window][fft_len]: what least squares leaves
        complex_vector taps;         // [tx][fft_len]: least squares, with the delays centred
    };

    training_fit(const training_field& field, int n_rx);

    // `received` is [rx][window][fft_len].
    void fit(const gr_complex* received);
    // Splits another [window][fft_len] in the same way as the last fit.
    void split(const gr_complex* received, parts& result);

    const training_field& field() const { return d_field; }
    std::vector<parts>& antennas() { return d_antennas; }
    const std::vector<parts>& antennas() const { return d_antennas; }
    // The energy of the errors on the carriers in use.
    float spare_energy(const parts& antenna) const
    {
        return energy_in_use(antenna.errors.data(), d_field.n_windows());
    }
    float energy_in_use(const gr_complex* values, int n_windows) const;

    // Taps [tx][fft_len] from the first coefficients of each band, each times its gain.
    void synthesise(const parts& antenna, const std::vector<float>& gains, gr_complex* taps);

private:
    // Carriers in use that follow one another.
    struct run {
        int first;
        int count;
    };

    void solve(const gr_complex* received, parts& result) const;
    void find_centring(int tx);
    void analyse(parts& result);

    const training_field& d_field;
    std::vector<run> d_runs;
    std::vector<parts> d_antennas;
    complex_vector d_weights;               // the precisions, [tx][fft_len]
    std::vector<complex_vector> d_centring; // [tx][fft_len]
    complex_vector d_scaled;
    complex_vector d_scratch;
};

} // namespace gr::vblast
