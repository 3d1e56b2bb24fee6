// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/refinement/frame_model.h"

#include "phy/phasors.h"
#include "phy/refinement/doppler_spread.h"
#include "phy/refinement/iq_imbalance.h"
#include "phy/refinement/stream_offsets.h"

namespace gr::vblast {

void frame_model::start(const channel_tracker& first_pass,
                        int prefix_len,
                        int advance,
                        bool is_smooth)
{
    const int n = d_grid.n_cells;
    d_advance = advance;
    d_taps = first_pass.trained_taps();
    d_training_noise = first_pass.training_noise();
    d_stream_powers.assign(d_grid.n_tx * static_cast<std::size_t>(n), 0);
    const std::vector<float> shares(n, 1 / static_cast<float>(d_grid.n_live));
    for (int entry = 0; entry < d_grid.n_rx * d_grid.n_tx; ++entry) {
        simd::add_power(&d_taps[entry * n], shares.data(),
                        &d_stream_powers[entry % d_grid.n_tx * n], n);
    }
    d_gains.start(d_grid, first_pass);
    d_prefix_len = prefix_len;
    d_trained_taps = d_taps;
    d_channel.start(d_grid, d_taps, prefix_len,
                    is_smooth ? channel_smoother::detail::within_prefix
                              : channel_smoother::detail::any);
    d_transmitters.start(d_grid);
    d_phase_noise.start(d_grid, advance);
    d_noise.start(d_grid, d_training_noise);
    d_images.assign(d_grid.n_rx, 0);
    d_known_offsets = find_stream_offsets(d_grid, d_channel.basis(), false);
    for (int symbol = 0; symbol < d_grid.n_symbols(); ++symbol) {
        d_gains.align(d_grid, symbol);
    }
}

void frame_model::radiate(int symbol)
{
    const int n = d_grid.n_cells;
    for (int tx = 0; tx < d_grid.n_tx; ++tx) {
        gr_complex* points = d_grid.radiated.at(symbol, tx);
        std::copy_n(d_grid.means.at(symbol, tx), n, points);
        d_transmitters.distort(tx, points);
        simd::scale(points, d_gains.stream_gain(tx, symbol), points, n);
    }
}

void frame_model::find_weights(int symbol)
{
    const int n = d_grid.n_cells;
    const float* excess = d_noise.excess(symbol);
    const float* variances = d_grid.variances.at(symbol);
    gr_complex* weights = d_grid.weights.at(symbol);
    const float noise = d_noise.floor_at(d_grid, symbol);
    for (int cell = 0; cell < n; ++cell) {
        float total = excess != nullptr ? noise * excess[cell] : noise;
        for (int i = cell; i < d_grid.n_tx * n; i += n) {
            total += d_stream_powers[i] * variances[i];
        }
        weights[cell] = noise / total;
    }
}

void frame_model::find_residual(int symbol)
{
    const int n = d_grid.n_cells;
    d_channel.taps_at(symbol, d_taps.data());
    for (int rx = 0; rx < d_grid.n_rx; ++rx) {
        simd::subtract_products(d_grid.aligned.at(symbol, rx), { &d_taps[rx * d_grid.n_tx * n], n },
                                { d_grid.radiated.at(symbol), n }, d_grid.n_tx,
                                d_grid.residual.at(symbol, rx), n);
    }
    d_phase_noise.cancel(d_grid, symbol);
}

void frame_model::find_residuals(bool realigns, bool radiates)
{
    for (int symbol = 0; symbol < d_grid.n_symbols(); ++symbol) {
        if (realigns) {
            d_gains.align(d_grid, symbol);
        }
        if (radiates) {
            radiate(symbol);
        }
        find_residual(symbol);
    }
}

void frame_model::set_leakage()
{
    const float noise = d_noise.floor() / static_cast<float>(d_grid.n_live);
    for (int tx = 0; tx < d_grid.n_tx; ++tx) {
        const double frequency =
            (d_gains.frequency() + d_gains.stream_frequency(tx)) / d_grid.symbol_len;
        d_transmitters.set_offset(tx, frequency, d_advance + d_channel.basis().mean_delay(tx),
                                  noise);
    }
}

void frame_model::find_weights()
{
    for (int symbol = 0; symbol < d_grid.n_symbols(); ++symbol) {
        find_weights(symbol);
    }
}

void frame_model::refit()
{
    find_residuals(false, true);
    find_weights();
    d_gains.fit(d_grid, d_channel, gain_tracks::side::common);
    find_residuals(true, false);
    d_channel.fit(d_grid, d_grid.n_symbols());
    find_residuals(false, false);
    if (d_phase_noise.is_found()) {
        d_phase_noise.fit(d_grid);
    }
    d_noise.fit_levels(d_grid, d_channel);
}

void frame_model::fit()
{
    find_residuals(false, true);
    find_weights();
    d_noise.fit_levels(d_grid, d_channel);
    find_weights();
    for (const auto side : { gain_tracks::side::transmitters, gain_tracks::side::receivers }) {
        d_gains.fit(d_grid, d_channel, side);
        find_residuals(true, side == gain_tracks::side::transmitters);
        d_channel.fit(d_grid, d_grid.n_symbols());
        find_residuals(false, false);
        if (side == gain_tracks::side::transmitters) {
            complex_vector gains;
            for (int i = 0; i < d_grid.n_symbols() * d_grid.n_tx; ++i) {
                gains.push_back(d_gains.stream_gain(i % d_grid.n_tx, i / d_grid.n_tx));
            }
            d_transmitters.fit(d_grid, d_channel, gains);
            cancel_iq_images(d_grid, d_gains, d_images);
            set_leakage();
            find_residuals(true, true);
            d_phase_noise.fit(d_grid);
        }
        d_noise.fit_levels(d_grid, d_channel);
    }
    d_noise.fit_shapes(d_grid, d_channel);
}

// The residual is what the model leaves of the symbol, so adding the soft symbols back gives the
// symbol without their distortion.
void frame_model::describe(int symbol)
{
    const int n = d_grid.n_cells;
    d_state.taps.resize(d_taps.size());
    d_channel.taps_at(symbol, d_state.taps.data());
    d_received.assign(d_grid.residual.at(symbol), d_grid.residual.at(symbol) + d_grid.n_rx * n);
    for (int tx = 0; tx < d_grid.n_tx; ++tx) {
        const gr_complex gain = d_gains.stream_gain(tx, symbol);
        for (int rx = 0; rx < d_grid.n_rx; ++rx) {
            gr_complex* taps = &d_state.taps[(rx * d_grid.n_tx + tx) * n];
            simd::scale(taps, gain, taps, n);
            simd::multiply_add(taps, d_grid.means.at(symbol, tx), &d_received[rx * n], n);
        }
    }
    d_noise.describe(d_grid, symbol, d_state, d_received.data());
}

// The header's own signal counts as noise. It is in the direction that is wanted, and so is not
// nulled.
bool frame_model::fit_to_training()
{
    const bool has_offsets = !d_known_offsets.empty();
    if (has_offsets) {
        refit_training();
    }
    find_residuals(true, true);
    for (int symbol = 0; symbol < d_grid.n_symbols(); ++symbol) {
        std::fill_n(d_grid.weights.at(symbol), d_grid.n_cells, 1.0F);
    }
    d_noise.fit_shapes(d_grid, d_channel);
    return has_offsets || d_noise.is_coloured();
}

float frame_model::leverage() const
{
    // A gain for each antenna and a delay, at the most, and the channel's share.
    const auto gains =
        static_cast<float>(d_grid.n_tx + 1) / static_cast<float>(d_grid.n_tx * d_grid.n_cells);
    return gains + d_channel.leverage(d_grid.n_symbols() - 1);
}

void frame_model::measure(frame_measurements& measured) const
{
    const double to_spacings = d_grid.carriers->fft_len() / (two_pi * d_grid.symbol_len);
    refinement_findings& found = measured.refinement.emplace();
    found.doppler = doppler_spread(d_grid, d_channel, d_gains) * to_spacings;
    found.interference_db = decibels(d_noise.interference() / static_cast<float>(d_grid.n_tx));
    double mean = 0;
    for (int tx = 0; tx < d_grid.n_tx; ++tx) {
        mean += d_gains.stream_frequency(tx) / d_grid.n_tx;
    }
    for (int tx = 0; tx < d_grid.n_tx; ++tx) {
        found.compression_db.push_back(decibels(d_transmitters.distortion(tx)));
        found.stream_offsets.push_back(
            static_cast<float>((d_gains.stream_frequency(tx) - mean) * to_spacings));
    }
    for (const gr_complex image : d_images) {
        found.iq_image_db.push_back(decibels(std::norm(image)));
    }
    measured.freq_offset = (d_gains.frequency() + mean) * to_spacings;
    measured.tx_evm_db = decibels(d_noise.kappa());
}

} // namespace gr::vblast
