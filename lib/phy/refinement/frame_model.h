// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/refinement/gain_tracks.h"
#include "phy/refinement/noise_model.h"
#include "phy/refinement/transmitter_model.h"

#include <gnuradio/vblast/received_frame.h>

#include <functional>

namespace gr::vblast {

// All that is known of the way from a frame's points to its received symbols: the channel by
// carrier and time, the gains, the amplifiers, the receivers' IQ imbalance and the noise. It is
// fitted to what its grid believes of the points, and gives the detector one symbol's view of it.
class frame_model
{
public:
    explicit frame_model(int n_rx) : d_noise(n_rx) {}

    // Fill it, then start().
    symbol_grid& grid() { return d_grid; }
    // From where the first pass ended. FFT windows opened `advance` samples early.
    void start(const channel_tracker& first_pass, int prefix_len, int advance, bool is_smooth);

    void fit();

    // Sets what the detector needs: the symbol as if nothing had distorted it, and its channel.
    void describe(int symbol);
    const gr_complex* received() const { return d_received.data(); } // [rx][cell]
    const channel_state& state() const { return d_state; }

    // Whether the pilots show that the beliefs, and the model with them, have lost the channel.
    bool has_lost_track() const;
    // Starts again from the training, and tracks the channel by fresh decisions: detect(symbol)
    // must put them into the grid. Returns false, and keeps the old model, if that suits the pilots
    // as well.
    bool track_afresh(const std::function<void(int symbol)>& detect);

    // Likewise, for noise from few directions: it learns them from the header.
    bool null_afresh(const std::function<void(int symbol)>& detect);

    // For a grid whose last symbols are a header that could not be read. It fits what the training
    // alone can show. False if that is nothing new.
    bool fit_to_training();

    const noise_model& noise() const { return d_noise; }
    // The share of the estimates' errors that fitting to their own decisions hides.
    float leverage() const;
    void measure(frame_measurements& measured) const;

private:
    void radiate(int symbol);
    void find_trust(int symbol);
    void find_residual(int symbol);
    void find_residuals(bool realigns, bool radiates);
    void fit_images();
    void set_leakage();
    void refit_training();
    double pilot_misfit(int first) const;
    void follow_symbol(int symbol, const std::function<void(int)>& detect);
    double doppler() const;

    symbol_grid d_grid;
    gain_tracks d_gains;
    channel_smoother d_channel;
    transmitter_model d_transmitters;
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
