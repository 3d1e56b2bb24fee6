// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/estimation/least_squares.h"
#include "phy/estimation/prolate_basis.h"

#include <map>

namespace gr::vblast {

// A uniform power delay profile, in white noise.
struct delay_model {
    double spread = 0; // in samples
    double delay = 0;  // of its middle
    double noise = 0;  // the noise variance over a tap's mean power
};

// LMMSE filtering over frequency under a delay_model, from overlapping windows of observations.
// Transmitters that share observations are filtered jointly, so it serves combs, cover codes and
// cyclic shifts alike. Windows with the same pattern share one prolate_basis for each spread.
//
// With c the coefficients of N observations, r the energy outside the basis and the Wiener gains
// g = lambda / (lambda + noise), the likeliest noise variance and the negative log-likelihood are
//   noise_var = (r + sum (1 - g) |c|^2) / N,   cost = N log(noise_var) - sum log(1 - g).
class prolate_filter
{
public:
    struct fit {
        delay_model model;
        double cost = 0;
        double noise_var = 0;
        double noise_share = 1; // of the noise of least squares, that the filter leaves
        double n_values = 0;
        double likelier_noise = 0; // for the model
        // The error in predicting an observation from the others, by generalised cross-validation:
        // N (r + sum (1 - g)^2 |c|^2) / (N - sum g)^2.
        double prediction_error = 0;
    };

    // `outputs` are the positions to estimate, ascending.
    prolate_filter(const least_squares& pilots, const std::vector<int>& outputs);

    // The largest spread that the observations can resolve, in samples.
    double widest_spread() const { return d_widest_spread; }
    // The width of a resolution cell of the whole band and of a window, in samples.
    double resolution() const { return d_resolution; }
    double window_resolution() const { return d_window_resolution; }
    // The mean power of an observation through taps of power 1.
    double pilot_power() const { return d_pilot_power; }

    // Takes the estimate of least squares, [rx][tx][fft_len], on the antennas that are not silent.
    void load(const gr_complex* taps, const std::vector<int>& antennas);
    // Tries a spread and a delay on the windows at the band's two ends, and finds their likeliest
    // noise. The model's own noise is the first guess.
    fit evaluate(delay_model model);
    // The noise and its share over all windows. Writes the filtered `taps`, unless they are null.
    fit apply(const delay_model& model, gr_complex* taps);

private:
    // Transmitters that share observations, and those observations.
    struct coupled_set {
        std::vector<int> transmitters;
        std::vector<int> positions;
        std::vector<complex_vector> weights; // [transmitter][observation]
        int first = 0;                       // among all sets' observations
    };
    struct window {
        int set;
        int first;  // observation, among all
        int origin; // the position of offset 0
    };
    // The windows of one pattern. Those that evaluate() reads come first.
    struct batch {
        window_pattern pattern;
        std::vector<window> windows = {};
        int n_probes = 0;
        std::map<double, prolate_basis> bases = {}; // by spread

        complex_vector centred = {}; // [window][antenna][observation]
        int n_centred = 0;           // series
        double delay = 0;            // that is taken out of them
        float energy = 0;

        // Of the last analysis, summed over the series.
        const prolate_basis* basis = nullptr;
        std::vector<float> energies = {}; // by function
        double residual = 0;
    };

    void find_sets(const least_squares& pilots);
    void add_windows(int set, const std::vector<int>& outputs);
    void add_window(window_pattern pattern, window place, bool is_probe);
    void find_phasors(const std::vector<int>& offsets, double delay);
    void centre(batch& own, int n_windows, double delay);
    void analyse(batch& own, int n_windows, const delay_model& model);
    void synthesise(const batch& own, double noise, gr_complex* taps);
    fit fit_of(const delay_model& model) const;

    int d_n_tx;
    int d_fft_len;
    int d_n_observations;
    double d_widest_spread = 0;
    double d_resolution = 0;
    double d_pilot_power = 0;
    double d_window_resolution = 0;
    std::vector<coupled_set> d_sets;
    std::vector<batch> d_batches;
    std::size_t d_n_bytes = 0; // of all bases

    std::vector<int> d_antennas;
    complex_vector d_observed; // [antenna][observation]
    complex_vector d_coefficients;
    complex_vector d_phasors;
    complex_vector d_gathered;
    complex_vector d_scratch;
};

} // namespace gr::vblast
