// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "channel_estimation.h"
#include "error_model.h"
#include "ramp_filter.h"

#include <volk/volk_alloc.hh>

namespace gr::vblast {

// Follows a frame symbol by symbol. The pilots give the common phase and the clock's drift,
// which are taken out of the received symbols. Decided points give each stream's complex gain,
// which goes into the channel for the equalizer.
class channel_tracker
{
public:
    using buffer = volk::vector<gr_complex>;

    // What the equalizer is to work with.
    struct model {
        buffer taps; // [rx][tx][fft_len]
        float noise_var = 0;
        std::optional<float> tx_evm_db;
    };

    struct measurements {
        double freq_offset; // what the demodulator left, in carrier spacings
        double clock_ppm;
        float snr_db;
        float tx_evm_db;
        std::vector<float> sinr_db;      // [tx]
        std::vector<float> evm_db;       // [tx]
        std::vector<float> carrier_sinr; // [tx][data carrier], linear
    };

    channel_tracker(const frame_layout& layout, int n_rx);

    void start(const channel_estimate& estimate);
    // Takes the next symbol, fft_len values from each antenna, and aligns it by its pilots.
    void align(const std::vector<const gr_complex*>& received);
    const buffer& aligned() const { return d_aligned; } // [rx][fft_len]

    // Appends the LLRs of the aligned symbol, as one that all antennas sent in BPSK.
    void read_common_bits(std::vector<float>& llr) const;
    // Learns the noise from such a symbol, once its bits are known.
    void learn(std::int64_t symbol, const buffer& aligned, const std::uint8_t* bits);

    void start_data(const std::vector<gr_complex>& points, const std::string& method);
    // Refines the aligned symbol from its decided points. True if the model has changed.
    bool follow();
    const model& current() const { return d_model; }

    measurements measure() const;

private:
    void load(const std::vector<const gr_complex*>& received);
    void correct_common(const std::vector<int>& positions);
    gr_complex expected(int rx, int position) const;
    void find_errors(const buffer& aligned);
    void decide(bool observing, float symbols_since);
    void correct_gains(float symbols_since);
    bool model_is_stale() const;
    void renew_model();
    float error_power() const;

    const frame_layout& d_layout;
    int d_n_rx;
    detector d_detector;
    error_model d_error_model;
    model d_model;

    std::vector<float> d_scales;
    float d_training_noise = 0;
    buffer d_taps;                      // scaled, with the cyclic shifts
    std::vector<float> d_stream_energy; // [tx], over all antennas and carriers
    ramp_filter d_phase;                // radians
    ramp_filter d_delay;                // samples
    std::vector<gr_complex> d_gains;
    std::vector<gr_complex> d_model_gains;
    std::vector<float> d_gain_rates; // radians per symbol

    std::int64_t d_symbol = -1; // from the training's end
    std::int64_t d_n_data_symbols = 0;
    std::int64_t d_last_decided = 0;
    std::int64_t d_restless_until = 0;
    buffer d_turns;
    buffer d_aligned;
    buffer d_points;    // [tx][fft_len]
    buffer d_estimates; // likewise
    buffer d_echoes;    // what each point adds, [rx][tx][fft_len]
    buffer d_errors;    // [rx][fft_len]
    std::vector<float> d_sinr;
    std::vector<double> d_evm_sums;
    double d_evm_count = 0;
};

} // namespace gr::vblast
