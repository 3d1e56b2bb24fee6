// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/refinement/symbol_grid.h"

namespace gr::vblast {

// Decision-directed cancellation of the inter-carrier interference (ICI) from phase noise
// (Petrovic, Rave and Fettweis, "Effects of Phase Noise on OFDM Systems With and Without PLL").
// Within a symbol, the phase p[n] that all antennas share is a random walk whose
// steps have the variance q. With e[n] the samples that the soft symbols predict and r[n] the
// residual, both summed over the antennas, its maximum a posteriori value minimises
//   sum of |r[n] - j p[n] e[n]|^2 / noise + sum of (p[n + 1] - p[n])^2 / (2 q),
// which is a tridiagonal system. The symbol's mean phase is left to gain_tracks.
//
// Noise, distortion and wrong decisions move r[n] conj(e[n]) alike in both parts, and phase noise
// only in the imaginary one. So the real part gives the noise, and the imaginary part's excess q.
class phase_noise
{
public:
    // FFT windows opened `advance` samples early.
    void start(const symbol_grid& grid, int advance);
    void forget() { d_walk = 0; }

    // Estimates the phase afresh from the grid's residual, which must have been through cancel(),
    // and brings the residual up to date. It does nothing if no more than chance shows.
    void fit(symbol_grid& grid);
    // Takes the last fit's ICI out of a symbol's residual.
    void cancel(symbol_grid& grid, int symbol) const;

    bool is_found() const { return d_walk > 0; }

private:
    // Sums over symbols of the squared coefficients of r[n] conj(e[n]), on slow cosines.
    struct cosine_sums {
        double real = 0;          // of all
        std::vector<double> imag; // of each
        double energy = 0;        // of e[n] over the noise, per sample
        double count = 0;
    };

    void to_samples(const gr_complex* cells, gr_complex* samples) const;
    float correlate(const symbol_grid& grid, int symbol);
    cosine_sums sum_cosines(const symbol_grid& grid);
    void estimate_walk(const cosine_sums& sums);
    void solve_for_phase(double stiffness);
    void find_ici(const symbol_grid& grid, int symbol, float leverage);

    int d_fft_len = 0;
    std::vector<int> d_bins;      // by cell
    complex_vector d_ramp;        // by cell: moves the window's first sample to the front
    complex_vector d_cosines;     // [term][sample], orthonormal and real
    double d_walk = 0;            // q
    double d_noise = 0;           // of one part of d_products, over d_energies
    cell_table<gr_complex> d_ici; // [symbol][rx]

    complex_vector d_residual; // [rx][cell]: weighted, and with the ICI
    complex_vector d_cells;
    complex_vector d_expected; // [sample]
    complex_vector d_samples;
    complex_vector d_products;     // r[n] conj(e[n]) over the symbol's noise
    std::vector<float> d_energies; // |e[n]|^2 likewise
    std::vector<float> d_scales;
    std::vector<double> d_phase;
    std::vector<double> d_couplings;
    complex_vector d_rotations;
};

} // namespace gr::vblast
