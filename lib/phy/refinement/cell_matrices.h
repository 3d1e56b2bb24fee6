// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/refinement/symbol_grid.h"

namespace gr::vblast {

// A small matrix for each cell, of which the lower triangle is kept: Hermitian, or triangular.
// Vectors are [row][cell]. This algebra is per sample, so it runs in SIMD across the cells, which
// Eigen cannot do.
class cell_matrices
{
public:
    void reset(int size, int n_cells);
    int size() const { return d_size; }
    int n_entries() const { return d_size * (d_size + 1) / 2; }
    gr_complex* entry(int index) { return d_entries.at(0, index); }
    const gr_complex* entry(int index) const { return d_entries.at(0, index); }
    gr_complex* at(int row, int col) { return entry(row * (row + 1) / 2 + col); }
    const gr_complex* at(int row, int col) const { return entry(row * (row + 1) / 2 + col); }

    // Adds a b^H, which must be Hermitian. Rows are `stride` apart.
    void add_outer(const gr_complex* a, const gr_complex* b, int stride);
    // Becomes the triangular W with W A W^H = I, a row at a time as in the detector's step N1-c.
    void invert_root_of(const cell_matrices& a);

    // In place, with rows that are `stride` apart: v = W v, and v = W^H v.
    void multiply(gr_complex* v, int stride) const;
    void multiply_adjoint(gr_complex* v, int stride) const;

private:
    int d_size = 0;
    int d_n_cells = 0;
    cell_table<gr_complex> d_entries;
};

} // namespace gr::vblast
