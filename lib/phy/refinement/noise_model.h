// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/refinement/channel_smoother.h"
#include "phy/refinement/noise_covariance.h"
#include "phy/tracking/channel_state.h"
#include "phy/tracking/error_model.h"

namespace gr::vblast {

// The statistics of the residual. level_changes cuts the frame into parts. In each, the residual is
// either white noise plus the transmitters' distortion, as in error_model, or coloured_noise.
class noise_model
{
public:
    explicit noise_model(int n_rx) : d_errors(n_rx) {}

    // White noise of one level, throughout.
    void start(symbol_grid& grid, float level);
    // Changes that level, and leaves the grid as it is.
    void assume(float level) { d_parts[0].level = level; }

    // Cuts the frame, and sets the grid's `noise`.
    void fit_levels(symbol_grid& grid, const channel_smoother& channel);
    // Chooses each part's shape.
    void fit_shapes(symbol_grid& grid, const channel_smoother& channel);
    // One shape for the whole frame, from the header alone.
    void fit_to_header(symbol_grid& grid, const channel_smoother& channel);

    // Completes a symbol's `state`, whose taps are set. Where the noise is coloured, it whitens
    // them and `received`, [rx][cell].
    void
    describe(const symbol_grid& grid, int symbol, channel_state& state, gr_complex* received) const;

    // See coloured_noise. Null where the noise is white.
    const float* excess(int symbol) const;
    // The power in a symbol's cleanest directions, if they are much cleaner than others.
    float floor_at(const symbol_grid& grid, int symbol) const;
    bool is_coloured() const;
    // Whether most of it comes from few directions, on most carriers, as the frame begins.
    bool is_directional() const;
    // The strongest part's power beyond white noise, per antenna and cell; 0 if all are white.
    float interference() const;
    // The power that is left in the cleanest directions.
    float floor() const;
    float kappa() const { return d_errors.significant_kappa(); }

private:
    struct part {
        int first;
        int end;
        float level;
        bool is_coloured = false;
        coloured_noise colour = {};

        // Whitening gains 6 dB or more.
        bool is_directional() const { return colour.directivity > 4; }
    };

    const part& part_of(int symbol) const { return d_parts[d_part_of[symbol]]; }
    void share_whiteners(symbol_grid& grid) const;
    void fit_errors(const symbol_grid& grid);
    void colour(const symbol_grid& grid, covariance_estimator& estimator, part& own);

    error_model d_errors;
    float d_reference = 1; // the level for which d_errors holds
    complex_vector d_taps;
    std::vector<part> d_parts;
    std::vector<int> d_part_of;
    complex_vector d_weighted;
};

} // namespace gr::vblast
