// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/refinement/cell_matrices.h"

namespace gr::vblast {

void cell_matrices::reset(int size, int n_cells)
{
    d_size = size;
    d_n_cells = n_cells;
    d_entries.reset(1, n_entries(), n_cells);
}

void cell_matrices::add_outer(const gr_complex* a, const gr_complex* b, int stride)
{
    for (int row = 0; row < d_size; ++row) {
        for (int col = 0; col <= row; ++col) {
            simd::multiply_conjugate_add(a + row * stride, b + col * stride, at(row, col),
                                         d_n_cells);
        }
    }
}

void cell_matrices::invert_root_of(const cell_matrices& a)
{
    const int n = a.d_n_cells;
    reset(a.d_size, n);
    complex_vector part;
    complex_vector explained;
    for (int row = 0; row < d_size; ++row) {
        simd::assign_zeros(explained, n);
        for (int earlier = 0; earlier < row; ++earlier) {
            simd::assign_zeros(part, n);
            for (int col = 0; col <= earlier; ++col) {
                simd::multiply_conjugate_add(a.at(row, col), at(earlier, col), part.data(), n);
            }
            simd::multiply_conjugate_add(part.data(), part.data(), explained.data(), n);
            for (int col = 0; col <= earlier; ++col) {
                simd::multiply_subtract(part.data(), at(earlier, col), at(row, col), n);
            }
        }
        gr_complex* diagonal = at(row, row);
        constexpr float least_pivot = 1e-5F; // of the diagonal; a float resolves no deeper null
        for (int cell = 0; cell < n; ++cell) {
            const float whole = a.at(row, row)[cell].real();
            diagonal[cell] = 1 / std::sqrt(std::max(whole - explained[cell].real(),
                                                    least_pivot * whole + 1e-20F));
        }
        for (int col = 0; col < row; ++col) {
            simd::multiply(at(row, col), diagonal, at(row, col), n);
        }
    }
}

void cell_matrices::multiply(gr_complex* v, int stride) const
{
    for (int row = d_size - 1; row >= 0; --row) {
        gr_complex* own = v + row * stride;
        simd::multiply(own, at(row, row), own, d_n_cells);
        for (int col = 0; col < row; ++col) {
            simd::multiply_add(v + col * stride, at(row, col), own, d_n_cells);
        }
    }
}

void cell_matrices::multiply_adjoint(gr_complex* v, int stride) const
{
    for (int col = 0; col < d_size; ++col) {
        gr_complex* own = v + col * stride;
        simd::multiply(own, at(col, col), own, d_n_cells);
        for (int row = col + 1; row < d_size; ++row) {
            simd::multiply_conjugate_add(v + row * stride, at(row, col), own, d_n_cells);
        }
    }
}

} // namespace gr::vblast
