// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/refinement/matrices.h"

namespace gr::vblast {

void solve_hermitian(std::vector<std::complex<double>> a, std::vector<std::complex<double>>& b)
{
    const std::size_t n = b.size();
    for (std::size_t pivot = 0; pivot < n; ++pivot) {
        const double size = std::max(a[pivot * n + pivot].real(), 1e-100);
        for (std::size_t row = 0; row < n; ++row) {
            const std::complex<double> factor = a[row * n + pivot] / size;
            if (row != pivot) {
                for (std::size_t col = pivot; col < n; ++col) {
                    a[row * n + col] -= factor * a[pivot * n + col];
                }
                b[row] -= factor * b[pivot];
            }
        }
    }
    for (std::size_t row = 0; row < n; ++row) {
        b[row] /= std::max(a[row * n + row].real(), 1e-100);
    }
}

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
        for (int cell = 0; cell < n; ++cell) {
            const float whole = a.at(row, row)[cell].real();
            diagonal[cell] =
                1 / std::sqrt(std::max(whole - explained[cell].real(), 1e-5F * whole + 1e-20F));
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
