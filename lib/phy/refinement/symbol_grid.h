// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/ofdm/carrier_plan.h"

#include <memory>

namespace gr::vblast {

class cell_matrices;

// Rows of cells, a number of them for each of several symbols or blocks.
template <class T>
class cell_table
{
public:
    // All zero.
    void reset(int n_outer, int n_rows, int n_cells)
    {
        d_n_rows = n_rows;
        d_n_cells = n_cells;
        d_values.assign(static_cast<std::size_t>(n_outer) * n_rows * n_cells, T{});
    }

    T* at(int outer, int row = 0) { return &d_values[index(outer, row)]; }
    const T* at(int outer, int row = 0) const { return &d_values[index(outer, row)]; }

private:
    std::size_t index(int outer, int row) const
    {
        return (static_cast<std::size_t>(outer) * d_n_rows + row) * d_n_cells;
    }

    std::vector<T> d_values;
    int d_n_rows = 0;
    int d_n_cells = 0;
};

// All of a frame's symbols from its last training on, and the soft symbols for them. The model is
//   aligned = H radiated + residual,
// where `aligned` is what was received, less the gains and the delay that antennas see, and
// `radiated` what was sent, with each transmitter's gain and distortion.
struct symbol_grid {
    const carrier_plan* carriers = nullptr;
    int n_rx = 0;
    int n_tx = 0;
    int n_cells = 0;
    int n_training = 0;           // the first symbols
    int n_known = 0;              // those and a header that has been read
    std::int64_t first_index = 0; // of the pilots, at the symbol n_known
    double symbol_len = 1;        // in samples
    std::vector<double> times;    // in symbols, from the middle of the training
    std::vector<int>
        symbols;       // the place of each in its field. Some of the last field's may be left out.
    int n_unknown = 0; // in that field, with those
    std::vector<bool> is_live; // [rx]
    int n_live = 0;
    std::vector<int> bits; // [tx]: of a point that is not known; 0 if it sends only pilots
    int n_sending = 0;
    int n_paired = 0; // streams that are space-time coded, in the symbols that are not known

    cell_table<gr_complex> received; // [symbol][rx], scaled to equal noise
    cell_table<gr_complex> images;   // likewise, of the samples' conjugates
    cell_table<gr_complex> aligned;
    cell_table<gr_complex> residual;
    cell_table<gr_complex> means; // [symbol][tx]: the soft symbols, or posterior means
    cell_table<gr_complex> radiated;
    cell_table<float> variances; // likewise
    // [symbol]: noise / (noise + the power that the soft symbols' variances leave in the residual).
    // They are real, and are stored as complex for the kernels.
    cell_table<gr_complex> weights;
    std::vector<float> noise; // [symbol]: the residual's power, per antenna and cell
    // [symbol]: where that comes from few directions, what makes it white and of power 1.
    std::vector<std::shared_ptr<const cell_matrices>> whiteners;

    int n_symbols() const { return static_cast<int>(times.size()); }
    // Those symbols are detected in groups of this many, which the grid holds whole or not at all.
    int group_size() const { return n_paired > 0 ? 2 : 1; }
    std::int64_t index_of(int symbol) const
    {
        return first_index + (symbol < n_known ? symbol - n_known : symbols[symbol]);
    }
    // The symbol's residual, times the weights. `out` is [rx][cell].
    void weighted_residual(int symbol, gr_complex* out) const;
    // Makes the noise in `values`, [rx][cell] with rows `stride` apart, white at its present power.
    void whiten(int symbol, gr_complex* values, int stride) const;

    // Sets the means and variances of a group's points from the LLRs of their bits,
    // [symbol][stream][data carrier][bit]. The constellations are among those that have names, and
    // each point has `room` LLRs.
    void set_soft_symbols(int first, const float* llr, int room);
    // Leaves only its pilots.
    void forget(int symbol);
};

} // namespace gr::vblast
