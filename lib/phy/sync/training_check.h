// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/estimation/training_fit.h"
#include "phy/ofdm/demodulator.h"
#include "phy/sync/repetition.h"

namespace gr::vblast {

// Judges a proposed frame by how well a channel of few echoes explains its training. The
// alternative is noise with a power of its own in each symbol, so the levels of the symbols
// count for nothing, and a lock that is a symbol off loses to the right one.
class training_check
{
public:
    struct result {
        float gain = 0;     // the log-likelihood ratio, for one typical antenna
        float residual = 1; // the unexplained share of the power
        float power = 0;
        int n_functions = 1; // of the delay basis, that the channel takes
    };

    training_check(const known_part& known, int n_rx);

    // The other functions refer to the frame that was last judged.
    const result& judge(const sample_stretch& samples, const frame_sync& sync);

    // Likewise, where the DC offsets in `sync` are only the means of the samples. It may change
    // them.
    const result& judge_first(const sample_stretch& samples, frame_sync& sync);

    // The log-likelihood ratio for all antennas, as far as they and the carriers are independent
    // witnesses. Noise and data reach e with a probability near exp(-e). Exact up to `enough`.
    float evidence(float enough) const;

    // The preamble may hold the training's own symbols, and then only it tells the right lock.
    struct preamble_fit {
        float gain = 0;
        bool is_there = true; // also where it could tell nothing
    };
    preamble_fit judge_preamble(const sample_stretch& samples, const frame_sync& sync);

    // Moves the frequency to where the training fits best, if its error could matter.
    const result&
    refine_frequency(const sample_stretch& samples, frame_sync& sync, double variance);
    // Finds the DC offset that the frame's own signal cannot account for.
    void refine_dc(frame_sync& sync);

private:
    void transform(const sample_stretch& samples, const frame_sync& sync, gr_complex* out);
    void pool_energies();
    float cost_with(int n_functions, float& residual) const;
    gr_complex unexplained_product(const training_fit::parts& a,
                                   const training_fit::parts& b) const;

    const known_part& d_known;
    const training_field& d_field;
    int d_per_antenna;
    demodulator d_demodulator;
    training_fit d_fit;
    complex_vector d_received; // [rx][window][fft_len]
    std::vector<gr_complex*> d_outputs;
    std::vector<std::pair<symbol_place, complex_vector>> d_preamble; // and what it sends
    complex_vector d_taps;
    complex_vector d_heard;
    complex_vector d_expected;
    sample_stretch d_silence{ 1 };
    complex_vector d_unit_dc;
    training_fit::parts d_unit_parts;

    // Over the antennas, each scaled to a mean power of 1.
    std::vector<float> d_weights;
    int d_n_live = 0;
    std::vector<float> d_window_energy;
    float d_spare_energy = 0;
    int d_most_functions = 0;
    std::vector<float> d_coefficient_energy;
    std::vector<double> d_energy_before; // [tx][function], over all bands
    std::vector<int> d_count_before;     // likewise
    result d_result;
};

} // namespace gr::vblast
