// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/estimation/channel_state.h"
#include "phy/estimation/error_model.h"
#include "phy/refinement/channel_smoother.h"
#include "phy/refinement/matrices.h"

namespace gr::vblast {

// What the residual looks like. The frame is cut where its level changes. In each part it is either
// white noise plus the transmitters' distortion, or has a covariance of its own for each carrier,
// which weighs spurs down and nulls interferers. The latter must predict symbols that it was not
// fitted to better than the former does.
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

    // By cell: the noise there over the usual, if that is more than 2, and otherwise 1.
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
        std::shared_ptr<const cell_matrices> whitener;
        std::vector<float> excess;
        float floor = 0;       // the median over the cells of the eigenvalues' harmonic mean
        float directivity = 1; // their arithmetic mean over that

        bool is_directional() const { return directivity > 4; }
    };
    // Sums of outer products and of their weights, over alternate symbols.
    struct half {
        cell_matrices sums;
        complex_vector weights;
    };

    const part& part_of(int symbol) const { return d_parts[d_part_of[symbol]]; }
    void cut(int n_symbols, int n_whole);
    void share_whiteners(symbol_grid& grid) const;
    void fit_errors(const symbol_grid& grid);
    bool looks_coloured(const symbol_grid& grid, const part& own);
    void smooth(const symbol_grid& grid,
                const half& own,
                int width,
                float loading,
                cell_matrices& covariance) const;
    double misfit(const symbol_grid& grid, const cell_matrices& covariance, const half& tested);
    void add(const symbol_grid& grid, int symbol, const gr_complex* weights, half& to);
    void colour(const symbol_grid& grid, part& own);
    void summarise(const symbol_grid& grid, const cell_matrices& covariance, part& own) const;

    error_model d_errors;
    float d_reference = 1; // the level for which d_errors holds
    complex_vector d_taps;
    std::vector<part> d_parts;
    std::vector<int> d_part_of;
    std::vector<double> d_energy_before; // by symbol
    std::vector<double> d_weight_before;
    std::vector<int> d_ascending; // the cells, by position
    cell_matrices d_root;
    complex_vector d_weighted;
};

} // namespace gr::vblast
