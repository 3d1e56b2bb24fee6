// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <complex>
#include <vector>

namespace gr::vblast::qa {

// Values y of a Gaussian vector with mean 0 and covariance K. This is LMMSE estimation by the book,
// for checking the recursive and the low-rank filters. It is written out, since Eigen would double
// the time that the tests take to compile.
class gaussian_vector
{
public:
    using value = std::complex<double>;

    template <class Values, class Covariance>
    gaussian_vector(const Values& y, const Covariance& covariance)
        : d_n(static_cast<int>(y.size())), d_solved(y.begin(), y.end())
    {
        std::vector<std::vector<value>> k(d_n);
        for (int i = 0; i < d_n; ++i) {
            for (int j = 0; j < d_n; ++j) {
                k[i].push_back(covariance(i, j));
            }
        }
        for (int pivot = 0; pivot < d_n; ++pivot) { // Gaussian elimination
            d_log_determinant += std::log(k[pivot][pivot].real());
            d_misfit += std::norm(d_solved[pivot]) / k[pivot][pivot].real();
            for (int i = pivot + 1; i < d_n; ++i) {
                const value factor = k[i][pivot] / k[pivot][pivot];
                for (int j = pivot; j < d_n; ++j) {
                    k[i][j] -= factor * k[pivot][j];
                }
                d_solved[i] -= factor * d_solved[pivot];
            }
        }
        for (int i = d_n - 1; i >= 0; --i) {
            for (int j = i + 1; j < d_n; ++j) {
                d_solved[i] -= k[i][j] * d_solved[j];
            }
            d_solved[i] /= k[i][i];
        }
    }

    // c K^-1 y: the mean of a quantity x, given c(i) = E[x conj(y(i))].
    template <class Covariance>
    value estimate(const Covariance& c) const
    {
        value sum;
        for (int i = 0; i < d_n; ++i) {
            sum += value(c(i)) * d_solved[i];
        }
        return sum;
    }
    double misfit() const { return d_misfit; } // y^H K^-1 y
    double log_determinant() const { return d_log_determinant; }

private:
    int d_n;
    std::vector<value> d_solved; // K^-1 y
    double d_misfit = 0;
    double d_log_determinant = 0;
};

} // namespace gr::vblast::qa
