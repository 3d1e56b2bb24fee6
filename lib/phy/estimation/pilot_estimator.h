// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/estimation/common_phase.h"
#include "phy/estimation/delay_search.h"
#include "phy/estimation/noise_estimate.h"
#include "phy/estimation/pilot_grid.h"
#include "phy/estimation/tap_interpolator.h"
#include "phy/ofdm/fft.h"

namespace gr::vblast {

// Pilot-aided estimation on any grid, for grid_estimator and mimo_ofdm_chanest: least squares on
// each pilot group, LMMSE over frequency, interpolation in time, and the common phase. It writes
// its results where the caller wants them, since copying them would take as long as finding them.
class pilot_estimator
{
public:
    explicit pilot_estimator(const grid_settings& settings);

    const pilot_grid& grid() const { return d_grid; }
    int n_sync_words() const { return d_grid.n_sync_words(); }
    // Of one estimate, [rx][tx][fft_len].
    std::size_t n_taps() const { return symbol_size() * d_settings.n_tx; }

    // `frame` is [symbol][rx][fft_len] and finite, and must last until finish(). Returns the
    // number of estimates: 1, or one for each data symbol.
    int measure(const gr_complex* frame, int n_symbols);
    // Writes the estimates, and finds the phases.
    void finish(const std::vector<gr_complex*>& estimates);

    // False if the pilots did not tell the antennas apart. The taps are then 0.
    bool is_known() const { return !d_groups->empty(); }
    float noise_var() const { return d_noise_var; }
    const std::vector<float>& phases() const { return d_phases; } // by data symbol

private:
    std::size_t symbol_size() const { return d_settings.n_rx * std::size_t(d_settings.fft_len); }
    const gr_complex* received(int symbol, int rx) const
    {
        return d_frame + symbol * symbol_size() + rx * d_settings.fft_len;
    }
    void solve(const pilot_grid::placed_group& placed, gr_complex* taps);
    const float* periodogram(const pilot_grid::placed_group& placed);
    double filter(const pilot_grid::placed_group& placed, gr_complex* taps);
    noise_sample guard_noise() const;
    void predict_pilots(int symbol, const gr_complex* taps);
    void read_phase(int symbol);

    const grid_settings d_settings;
    pilot_grid d_grid;
    fft_plan d_inverse;
    std::vector<tap_interpolator> d_interpolators; // by tx
    common_phase d_phase;

    // Of the frame in hand.
    const gr_complex* d_frame = nullptr;
    const std::vector<pilot_grid::placed_group>* d_groups = nullptr;
    std::optional<likeliest_delays> d_delays;
    int d_n_spare = 0; // of each antenna
    noise_sample d_residual;
    noise_sample d_beyond_delays;
    float d_noise_var = 0;
    complex_vector d_taps;              // [group][rx][tx][fft_len]
    std::vector<double> d_noise_shares; // that the filter left, by group
    std::vector<float> d_phases;
    std::vector<int> d_antennas; // that are not silent in the group in hand
    complex_vector d_symbols;
    complex_vector d_scratch;
    std::vector<float> d_profile;
    complex_vector d_expected; // [rx][pilot]
    float d_expected_energy = 0;
};

} // namespace gr::vblast
