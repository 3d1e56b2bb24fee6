// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/estimation/prolate_basis.h"

#include "phy/phasors.h"

#include <Eigen/Eigenvalues>

namespace gr::vblast {
namespace {

// Of an observation's mean power. What is left out lies below the rounding of a float's phase.
constexpr double least_eigenvalue = 1e-9;

// The correlation of the channel between two lists of carriers.
Eigen::MatrixXd
correlation_of(const std::vector<int>& rows, const std::vector<int>& columns, double spread)
{
    Eigen::MatrixXd result(rows.size(), columns.size());
    std::vector<double> by_distance{ 1 };
    for (Eigen::Index i = 0; i < result.size(); ++i) {
        const std::size_t distance = std::abs(rows[i % rows.size()] - columns[i / rows.size()]);
        while (by_distance.size() <= distance) {
            const double x = two_pi / 2 * spread * static_cast<double>(by_distance.size());
            by_distance.push_back(std::sin(x) / x);
        }
        result(i) = by_distance[distance];
    }
    return result;
}

} // namespace

template <class Matrix>
void prolate_basis::table::assign(const Matrix& matrix)
{
    n_rows = static_cast<int>(matrix.rows());
    n_columns = simd::padded_for_real_rows(static_cast<int>(matrix.cols()));
    real.resize(static_cast<std::size_t>(n_rows) * n_columns);
    imaginary.resize(Eigen::NumTraits<typename Matrix::Scalar>::IsComplex ? real.size() : 0);
    for (int row = 0; row < n_rows; ++row) {
        for (int column = 0; column < matrix.cols(); ++column) {
            const gr_complex value(matrix(row, column));
            real[row * n_columns + column] = value.real();
            if (!imaginary.empty()) {
                imaginary[row * n_columns + column] = value.imag();
            }
        }
    }
}

int prolate_basis::table::apply(simd::rows in, int n_series, int count, complex_vector& out) const
{
    const int n = n_series * n_columns;
    count = std::min(count, n_rows);
    out.resize(std::max<std::size_t>(out.size(), 2 * n));
    simd::combine_real_rows(real.data(), in, n_series, count, out.data(), n_columns);
    if (!imaginary.empty()) {
        simd::combine_real_rows(imaginary.data(), in, n_series, count, &out[n], n_columns);
        simd::add_scaled(&out[n], { 0, 1 }, out.data(), n);
    }
    return n_columns;
}

// `weights` is [tx][observation].
template <class Matrix>
void prolate_basis::decompose(const Matrix& weights, const window_pattern& pattern, double spread)
{
    Matrix covariance = weights.transpose().lazyProduct(weights.conjugate());
    covariance.array() *= correlation_of(pattern.offsets, pattern.offsets, spread).array();
    const Eigen::SelfAdjointEigenSolver<Matrix> solver(covariance);
    const Eigen::VectorXd values = solver.eigenvalues().reverse();
    const Eigen::Index rank = (values.array() > least_eigenvalue * values.mean()).count();
    const Matrix vectors = solver.eigenvectors().rightCols(rank).rowwise().reverse();
    d_analysis.assign(vectors.conjugate());
    d_reconstruction.assign(vectors.transpose());
    d_eigenvalues.assign(values.data(), values.data() + rank);
    d_eigenvalues.resize(size());

    const Eigen::MatrixXd to_outputs = correlation_of(pattern.offsets, pattern.outputs, spread);
    const Eigen::Index n_outputs = to_outputs.cols();
    Matrix synthesis(rank, pattern.n_tx * n_outputs);
    for (int tx = 0; tx < pattern.n_tx; ++tx) {
        const Matrix weighted = weights.row(tx).conjugate().asDiagonal() * vectors *
                                values.head(rank).cwiseInverse().asDiagonal();
        synthesis.middleCols(tx * n_outputs, n_outputs) =
            weighted.transpose().lazyProduct(to_outputs);
    }
    d_synthesis.assign(synthesis);
}

prolate_basis::prolate_basis(const window_pattern& pattern, double spread)
{
    const Eigen::MatrixXcd weights =
        Eigen::Map<const Eigen::MatrixXcf>(pattern.weights.data(), pattern.n_tx,
                                           static_cast<Eigen::Index>(pattern.offsets.size()))
            .cast<std::complex<double>>();
    constexpr double rounding = 1e-6; // of pilots that were given as floats
    if (weights.imag().norm() < rounding * weights.norm()) {
        decompose<Eigen::MatrixXd>(weights.real(), pattern, spread);
    } else {
        decompose(weights, pattern, spread);
    }
}

std::size_t prolate_basis::n_bytes() const
{
    return (d_analysis.imaginary.empty() ? 1 : 2) * sizeof(float) *
           (d_analysis.real.size() + d_reconstruction.real.size() + d_synthesis.real.size());
}

int prolate_basis::analyse(simd::rows z, int n_series, complex_vector& c) const
{
    return d_analysis.apply(z, n_series, d_analysis.n_rows, c);
}

int prolate_basis::reconstruct(simd::rows c, int n_series, complex_vector& z) const
{
    return d_reconstruction.apply(c, n_series, size(), z);
}

int prolate_basis::synthesise(simd::rows c, int n_series, int count, complex_vector& h) const
{
    return d_synthesis.apply(c, n_series, count, h);
}

} // namespace gr::vblast
