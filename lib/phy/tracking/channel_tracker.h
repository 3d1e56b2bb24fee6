// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/estimation/channel_estimator.h"
#include "phy/protocol.h"
#include "phy/tracking/channel_state.h"
#include "phy/tracking/error_model.h"
#include "phy/tracking/gain_tracker.h"
#include "phy/tracking/phase_tracker.h"

#include <array>

namespace gr::vblast {

// Tracks the channel through a frame's first pass, symbol by symbol. The pilots steer a
// phase_tracker, whose rotation is taken out of the received symbols. Decided points steer a
// gain_tracker, whose gains go into the channel for the detector. It detects nothing itself.
class channel_tracker
{
public:
    explicit channel_tracker(int n_rx);

    // `symbol_len` is the usual time from one symbol to the next.
    void start(const field& training, const channel_estimate& estimate, int symbol_len);
    // After start(), for streams from several radios: their CFOs, in radians per sample.
    void follow_senders(const std::vector<double>& offsets, int symbol_len);
    // After a midamble, which has renewed that estimate.
    void retrain(const field& midamble);

    // Takes a symbol, [rx][fft_len], and aligns it by its pilots, which `index` chooses.
    void align(const gr_complex* received,
               symbol_place place,
               const carrier_plan& carriers,
               std::int64_t index);
    const complex_vector& aligned() const { return d_aligned; } // [rx][cell]

    // Of the aligned symbol.
    void demap_common(complex_vector& soft) const;
    // Learns the noise from a symbol in which all antennas sent the same, once its points are
    // known. Returns their end.
    const gr_complex*
    learn_common(const complex_vector& aligned, std::int64_t index, const gr_complex* points);

    // The data symbols follow. For each: align(), predict(), and then perhaps correct().
    void start_data(const field& data);
    // Brings state() up to the aligned symbol. True if that changed it.
    bool predict();
    // Gains that hold still need checking only now and then.
    bool wants_decisions() const;
    // Where the detector is to put them, [tx][cell].
    gr_complex* decisions() { return d_points.data(); }
    struct changes {
        bool state;  // state() is new
        bool symbol; // aligned() has moved enough to change decisions
    };
    changes correct();

    const channel_state& state() const { return d_state; }

    // For refinement: the training's estimate on the cells, and what was made of each symbol
    // since.
    struct record {
        double phase;
        double delay;
        std::array<gr_complex, 8> gains;
    };
    const complex_vector& trained_taps() const { return d_taps; }
    float training_noise() const { return d_estimate->noise_var; }
    const std::vector<double>& sender_cfos() const { return d_sender_cfos; } // or none
    const std::vector<record>& history() const { return d_history; }

    // What the demodulator left of the CFO, in radians per sample.
    double frequency() const { return d_phase.frequency(); }
    double clock_ppm() const { return d_phase.clock_ppm(); }
    // Unless it is 0, `idle_noise` is the variance that a lone antenna showed before the frame.
    float snr(float idle_noise = 0) const;
    // [rx]: on a carrier, on the scale of the estimate's taps; 0 for a silent antenna.
    std::vector<float> antenna_noise() const;
    float kappa() const { return d_error_model.significant_kappa(); }
    // The error's share of the received power.
    float relative_error() const { return error_power() / static_cast<float>(d_n_tx); }

private:
    void use_carriers(const carrier_plan& carriers);
    void correct_common(const std::vector<int>& cells, const gr_complex* phasors);
    void find_errors(const complex_vector& aligned);
    float correct_gains();
    void record_gains();
    bool is_observing() const;
    bool state_is_stale() const;
    bool renew_state_if(bool due);
    float error_power() const;
    float least_noise() const;
    float symbol_energy(int tx) const;

    int d_n_rx;
    int d_n_tx = 0;
    int d_n_cells = 0;
    const training_field* d_training = nullptr;
    const channel_estimate* d_estimate = nullptr;
    const carrier_plan* d_carriers = nullptr;
    error_model d_error_model;
    channel_state d_state;

    complex_vector d_taps;              // scaled, with the cyclic shifts
    std::vector<float> d_stream_energy; // [tx], over all antennas and carriers
    phase_tracker d_phase;
    gain_tracker d_gains;
    std::vector<double> d_sender_cfos;
    int d_sender_symbol_len = 1;
    std::array<bool, max_n_tx> d_sends_data{};
    complex_vector d_state_gains;

    std::vector<record> d_history;
    std::int64_t d_index = 0; // of the aligned symbol's pilots
    bool d_has_learned = false;
    std::int64_t d_n_data_symbols = 0;
    std::int64_t d_last_decided = 0;
    std::int64_t d_moving_until = 0; // the gains were seen to move, and are checked until then
    complex_vector d_aligned;
    complex_vector d_points;   // [tx][cell]
    complex_vector d_radiated; // likewise, times the gains
    complex_vector d_matched;  // [cell]
    complex_vector d_errors;   // [rx][cell]
    complex_vector d_expected; // likewise
};

} // namespace gr::vblast
