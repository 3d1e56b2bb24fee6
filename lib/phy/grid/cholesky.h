// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cmath>
#include <complex>
#include <vector>

namespace gr::vblast {

using precise = std::complex<double>;
using precise_vector = std::vector<precise>;

// L, with L L^H = C, for a small Hermitian matrix C.
class cholesky
{
public:
    // `entry(i, j)` gives C for j <= i.
    template <class Entry>
    cholesky(int n, const Entry& entry) : d_n(n), d_lower(start_of(n))
    {
        for (int i = 0; i < n; ++i) {
            precise* row = &d_lower[start_of(i)];
            const double diagonal = entry(i, i).real();
            double pivot = diagonal;
            for (int j = 0; j < i; ++j) {
                const precise* other = &d_lower[start_of(j)];
                precise sum = entry(i, j);
                for (int k = 0; k < j; ++k) {
                    sum -= row[k] * std::conj(other[k]);
                }
                row[j] = sum * other[j].real();
                pivot -= std::norm(row[j]);
            }
            d_independence = std::min(d_independence, diagonal > 0 ? pivot / diagonal : 0);
            pivot = std::max(pivot, 1e-14 * diagonal + 1e-200);
            d_log_determinant += std::log(pivot);
            row[i] = 1 / std::sqrt(pivot);
        }
    }

    double log_determinant() const { return d_log_determinant; }
    // The least share of a row's power that the rows before it do not explain.
    double independence() const { return d_independence; }

    // Replaces x with L^-1 x, and returns its energy, which is x^H C^-1 x.
    double whiten(precise* x) const
    {
        double energy = 0;
        for (int i = 0; i < d_n; ++i) {
            const precise* row = &d_lower[start_of(i)];
            double real = x[i].real();
            double imag = x[i].imag();
#pragma omp simd reduction(+ : real, imag)
            for (int k = 0; k < i; ++k) {
                real -= row[k].real() * x[k].real() - row[k].imag() * x[k].imag();
                imag -= row[k].real() * x[k].imag() + row[k].imag() * x[k].real();
            }
            x[i] = precise(real, imag) * row[i].real();
            energy += std::norm(x[i]);
        }
        return energy;
    }

    // Replaces x with L^-H x. After whiten(), that leaves C^-1 x.
    void finish_solving(precise* x) const
    {
        for (int i = d_n - 1; i >= 0; --i) {
            const precise* row = &d_lower[start_of(i)];
            const precise value = x[i] *= row[i].real();
            for (int k = 0; k < i; ++k) {
                x[k] -= std::conj(row[k]) * value;
            }
        }
    }

private:
    static std::size_t start_of(std::size_t row) { return row * (row + 1) / 2; }

    int d_n;
    precise_vector d_lower; // row by row, with the reciprocal on the diagonal
    double d_log_determinant = 0;
    double d_independence = 1;
};

} // namespace gr::vblast
