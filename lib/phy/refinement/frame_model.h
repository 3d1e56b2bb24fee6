// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/refinement/gain_tracks.h"
#include "phy/refinement/noise_model.h"
#include "phy/refinement/phase_noise.h"
#include "phy/refinement/transmitter_model.h"

#include <gnuradio/vblast/received_frame.h>

#include <functional>

namespace gr::vblast {

// The model of a frame's received symbols, given its soft symbols x:
//   y(k, t) = receive gains(t) H(k, t) transmit gains(t) amplifier(x) + IQ image + ICI + noise(k,
//   t).
// fit() improves each part in turn with the others held, which is a step of expectation
// maximisation. describe() gives the detector one symbol's view of the result.
class frame_model
{
public:
    explicit frame_model(int n_rx) : d_noise(n_rx) {}

    // Fill it, then start().
    symbol_grid& grid() { return d_grid; }
    const symbol_grid& grid() const { return d_grid; }
    // From where the first pass ended. FFT windows opened `advance` samples early.
    void start(const channel_tracker& first_pass, int prefix_len, int advance, bool is_smooth);

    void fit();
    // Only the channel, the gains, the noise's level and any phase noise that fit() has found, in a
    // third of the time.
    void refit();

    // Sets what the detector needs: the symbol as if nothing had distorted it, and its channel.
    void describe(int symbol);
    const gr_complex* received() const { return d_received.data(); } // [rx][cell]
    const channel_state& state() const { return d_state; }

    // Whether the pilots show that the soft symbols, and the model with them, have lost the
    // channel.
    bool has_lost_track() const;
    // Starts again from the training, and tracks the channel by fresh decisions: detect(first)
    // must put a group's into the grid. Returns false, and keeps the old model, if that suits the
    // pilots as well.
    bool track_afresh(const std::function<void(int first)>& detect);

    // Whether the last fit found a channel that moves.
    bool moves() const { return d_channel.moves(); }
    // Tracks on from the end of the symbols that have been decoded. They tell the channel's delays
    // and its course far better than the training does, and that carries it over carriers on which
    // the detector alone decides wrongly.
    void track_from(int first_unsure, const std::function<void(int first)>& detect);

    // Likewise, for noise from few directions: it learns them from the header.
    bool null_afresh(const std::function<void(int first)>& detect);

    // For a grid whose last symbols are a header that could not be read. It fits what the training
    // alone can show. False if that is nothing new.
    bool fit_to_training();

    const noise_model& noise() const { return d_noise; }
    // The share of the estimates' errors that fitting to their own decisions hides.
    float leverage() const;
    void measure(frame_measurements& measured) const;

private:
    void radiate(int symbol);
    void find_weights(int symbol);
    void find_weights();
    void find_residual(int symbol);
    void find_residuals(bool realigns, bool radiates);
    void set_leakage();
    void refit_training();
    double pilot_misfit(int first) const;
    float late_noise() const;
    void follow_frame(int first_unsure, const std::function<void(int)>& detect);
    int follow_group(int first, const std::function<void(int)>& detect);

    symbol_grid d_grid;
    gain_tracks d_gains;
    channel_smoother d_channel;
    transmitter_model d_transmitters;
    phase_noise d_phase_noise;
    noise_model d_noise;
    complex_vector d_images;             // each receiver's, that has been taken out
    std::vector<double> d_known_offsets; // of the streams, by the known symbols
    complex_vector d_trained_taps;
    int d_prefix_len = 0;
    int d_advance = 0;
    float d_training_noise = 0;
    std::vector<float> d_stream_powers; // [tx][cell], the mean over the antennas

    complex_vector d_taps;
    complex_vector d_received;
    channel_state d_state;
};

} // namespace gr::vblast
