// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/estimation/training_field.h"

namespace gr::vblast {

// Splits received training into the LS channel estimate, in the delay domain, and its residual.
// Both steps are linear, so what holds for a sum of signals holds for their parts.
class training_fit
{
public:
    // One antenna's share.
    struct parts {
        complex_vector coefficients; // see delay_bands
        complex_vector residual;     // [window][fft_len]
        complex_vector taps;         // [tx][fft_len], with the mean delays taken out
    };

    training_fit(const training_field& field, int n_rx);

    // `received` is [rx][window][fft_len].
    void fit(const gr_complex* received);
    // Splits another [window][fft_len] about the same mean delays as the last fit.
    void split(const gr_complex* received, parts& result);

    const std::vector<parts>& antennas() const { return d_antennas; }
    float residual_energy(const parts& antenna) const
    {
        return d_solver.energy(antenna.residual.data());
    }

    // Taps [tx][fft_len] from the first coefficients of each band, each times its gain.
    void synthesise(const parts& antenna, const std::vector<float>& gains, gr_complex* taps)
    {
        d_transform.synthesise(antenna.coefficients.data(), gains, taps);
    }

private:
    void solve(const gr_complex* received, parts& result) const;

    const least_squares& d_solver;
    delay_transform d_transform;
    std::vector<parts> d_antennas;
    std::vector<const gr_complex*> d_taps; // by antenna
};

} // namespace gr::vblast
