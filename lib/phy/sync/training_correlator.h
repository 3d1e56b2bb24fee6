// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/ofdm/fft.h"
#include "phy/sample_history.h"
#include "phy/sync/known_part.h"

namespace gr::vblast {

// A matched filter for the training, by FFT. It correlates each antenna with each transmitter's
// training s, and adds the powers into one power delay profile:
//   P(lag) = sum over antennas and transmitters of |sum x[n + lag] conj(s[n])|^2 / E(lag).
// E is the energy that lies under that transmitter's own symbols, so white noise gives 1 per
// transmitter whatever its level, and a loud neighbour of the training neither hides it nor passes
// for it.
class training_correlator
{
public:
    training_correlator(const known_part& known, int n_lags);

    int n_lags() const { return d_n_lags; }
    // load() reads this many samples.
    int n_samples() const { return d_n_samples; }
    // The step between the frequencies that profile() can try, in radians per sample.
    double bin_width() const;

    // At lag 0, the training begins at the sample `first`. Takes out DC and `frequency`.
    void load(const sample_stretch& samples, std::int64_t first, double frequency);
    int n_live() const { return d_n_live; }
    float power() const { return d_power; }
    // Of the loaded samples, by bin, with all antennas at one level and a sum of 1.
    const std::vector<float>& spectrum();

    // For a further offset of `shift` bins. Antennas count by how much of the training they
    // hear, however loud they are.
    const std::vector<float>& profile(int shift);

private:
    // Part of one transmitter's training, of even power.
    struct segment {
        int begin;
        int end;
        float power;
    };
    struct antenna {
        complex_vector spectrum;
        std::vector<float> weights; // 1 over the energy, [envelope][lag]
    };

    void weigh_lags(const gr_complex* samples, std::vector<float>& weights);

    int d_n_lags;
    int d_n_samples;
    float d_fill;
    fft_plan d_fft;
    fft_plan d_ifft;
    std::vector<complex_vector> d_templates;       // spectra, by tx
    std::vector<std::vector<segment>> d_envelopes; // those that differ
    std::vector<int> d_envelope_of;                // by tx
    std::vector<antenna> d_antennas;
    int d_n_live = 0;
    float d_power = 0;
    complex_vector d_phasors;
    std::vector<float> d_ones;
    std::vector<float> d_powers;
    std::vector<double> d_energy_before;
    std::vector<float> d_own;
    std::vector<float> d_result;
};

// Of values that are not negative.
float largest_of(const float* values, int n);
// The sums of `width` neighbouring values, from each that has so many after it.
void sliding_sums(const std::vector<float>& values, int width, std::vector<float>& sums);

} // namespace gr::vblast
