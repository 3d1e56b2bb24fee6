// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/refinement/cell_transform.h"
#include "phy/refinement/fading_filter.h"
#include "phy/refinement/symbol_grid.h"

namespace gr::vblast {

// Iterative, data-aided LMMSE estimation of the channel over delay and time, from a whole frame's
// soft symbols. Symbols are taken in blocks. For each, with the soft symbols X, their weights W and
// the residual R, it takes one step of gradient descent towards weighted least squares:
//   H += R W X^H / |X|^2.
// Data is nearly orthogonal, so a few steps suffice. The steps are taken to the delay domain, where
// a fading_filter smooths each coefficient over time, with its measured power and the likeliest
// Doppler spread. The channel moves only if that explains the frame better than none.
class channel_smoother
{
public:
    struct block {
        int first;
        int end;
        double time;
    };

    enum class detail : std::uint8_t {
        within_prefix, // paths that the prefix holds
        any,           // as far as it stands out of the noise
        // Noise from one direction is nulled with the error that it causes, unless smoothing
        // mixes the carriers' errors.
        all,
    };

    static int symbols_per_block(int n_cells);

    // `taps` is the training's estimate, [rx][tx][cell].
    void start(const symbol_grid& grid, const complex_vector& taps, int prefix_len, detail kept);

    void taps_at(int symbol, gr_complex* taps) const;
    bool moves() const { return d_moves; }
    const cell_transform& basis() const { return d_basis; }
    const std::vector<block>& blocks() const { return d_blocks; }
    // The share of a symbol's noise that the fit has taken for channel.
    float leverage(int symbol) const { return d_leverage[d_block_of[symbol]]; }

    // One step, from the grid's residual in the symbols before `end`.
    void fit(const symbol_grid& grid, int end);

    // Or block by block, causally: predict(), detect it, and follow(). The last fit was to `n_sure`
    // symbols, which give the Doppler shift if they are more than the training.
    void start_following(int n_sure);
    void predict(int index);
    void follow(const symbol_grid& grid, int index);

private:
    void observe(const symbol_grid& grid, int index, float damping);
    void find_profile(int n_blocks);
    double choose_doppler(int n_blocks);
    double doppler_by_slopes(int end) const;
    void smooth(int n_blocks);
    void synthesise(int index);

    cell_transform d_basis;
    detail d_kept = detail::within_prefix;
    int d_n_taps = 0;
    int d_n_live = 0;
    int d_n_live_series = 0;
    int d_n_values = 0; // that one symbol gives for each series
    std::vector<double> d_times;
    std::vector<block> d_blocks;
    std::vector<int> d_block_of;
    std::vector<double> d_dopplers; // to choose from, in radians per symbol

    cell_table<gr_complex> d_coefficients; // [block]: those of the value, and of the slope
    cell_table<gr_complex> d_taps;         // likewise
    bool d_moves = false;                  // if not, the first block's value serves for all
    double d_doppler = 0;
    std::vector<double> d_profile; // the power of each function in use
    std::vector<float> d_leverage;
    float d_load = 0; // unknowns per value

    cell_table<gr_complex> d_observed; // [block]: coefficients
    std::vector<double> d_variances;
    std::vector<double> d_followed;       // Doppler shifts
    std::vector<fading_filter> d_filters; // [Doppler][function], while following
    std::vector<double> d_likelihoods;
    complex_vector d_gradient;
    complex_vector d_weighted;
};

} // namespace gr::vblast
