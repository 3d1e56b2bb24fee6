// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/estimation/delay_basis.h"

#include "phy/phasors.h"

#include <Eigen/Core>

namespace gr::vblast {
namespace {

// In resolution cells. Below 1, the paths span any delay between them, and not only their own.
// Tuned on simulated multipath, as in qa_link_quality.py.
constexpr double path_spacing = 0.83;

// Makes a column orthonormal to those before it, under the carriers' weights. The second pass
// removes the first one's rounding.
void orthonormalise(Eigen::MatrixXcd& functions, int column, const Eigen::VectorXd& weights)
{
    const auto earlier = functions.leftCols(column);
    Eigen::VectorXcd next = functions.col(column);
    for (int pass = 0; pass < 2; ++pass) {
        const Eigen::VectorXcd weighted = next.cwiseProduct(weights);
        const Eigen::VectorXcd overlaps = earlier.adjoint() * weighted;
        next -= earlier * overlaps;
    }
    functions.col(column) = next / std::sqrt(next.cwiseAbs2().dot(weights));
}

// Real functions that span the same space as one or two of the basis's. That space holds each
// one's conjugate, and so its real and imaginary parts: the longest of those serve.
Eigen::MatrixXd real_span(const Eigen::MatrixXcd& group, const Eigen::VectorXd& weights)
{
    Eigen::MatrixXd parts(group.rows(), 2 * group.cols());
    parts << group.real(), group.imag();
    Eigen::MatrixXd found(group.rows(), group.cols());
    for (int i = 0; i < found.cols(); ++i) {
        Eigen::Index longest = 0;
        const double energy = weights.transpose().lazyProduct(parts.cwiseAbs2()).maxCoeff(&longest);
        found.col(i) = parts.col(longest) / std::sqrt(energy);
        for (auto part : parts.colwise()) {
            part -= found.col(i).cwiseProduct(weights).dot(part) * found.col(i);
        }
    }
    return found;
}

} // namespace

// Delaying the last function but one, in place of a fresh path, spans the same space and keeps
// Gram-Schmidt well conditioned.
delay_basis::delay_basis(std::vector<int> positions, const float* precision)
    : d_positions(std::move(positions))
{
    const int n = static_cast<int>(d_positions.size());
    const double step = path_spacing * two_pi / (d_positions.back() - d_positions.front() + 1);
    Eigen::VectorXd weights(n);
    Eigen::VectorXcd advance(n);
    std::vector<int> measured;
    for (int k = 0; k < n; ++k) {
        weights[k] = precision[d_positions[k]];
        advance[k] = std::polar(1.0, step * d_positions[k]);
        if (weights[k] > 0) {
            measured.push_back(k);
            d_measured.push_back(d_positions[k]);
        }
    }
    d_size = static_cast<int>(d_measured.size());

    Eigen::MatrixXcd functions = Eigen::MatrixXcd::Ones(n, d_size);
    for (int i = 0; i < d_size; ++i) {
        if (i > 0) {
            advance = advance.conjugate();
            functions.col(i) = functions.col(std::max(i - 2, 0)).cwiseProduct(advance);
        }
        orthonormalise(functions, i, weights);
        const double on_measured = functions(measured, i).squaredNorm() / d_size;
        d_overshoot.push_back(
            static_cast<float>(std::min(functions.col(i).squaredNorm() / n / on_measured, 1e9)));
    }
    d_synthesis.assign(functions.data(), functions.data() + functions.size());

    d_n_real = simd::padded_for_real_rows(d_size + 1);
    d_analysis.resize(static_cast<std::size_t>(d_size) * d_n_real);
    d_mixtures.resize(3 * static_cast<std::size_t>(d_size));
    // Function 0 is alone, and so may be the last; 1 and 2 are a pair, and so on.
    for (int first = 0, end = 1; first < d_size; first = end, end = std::min(end + 2, d_size)) {
        const Eigen::MatrixXd real = real_span(functions.middleCols(first, end - first), weights);
        for (int j = first; j < end; ++j) {
            const Eigen::VectorXd weighted = real.col(j - first).cwiseProduct(weights);
            for (int row = 0; row < d_size; ++row) {
                d_analysis[row * d_n_real + j] = static_cast<float>(weighted[measured[row]]);
            }
            for (int i = first; i < end; ++i) {
                d_mixtures[(j - i + 1) * d_size + i] = functions.col(i).dot(weighted);
            }
        }
    }
}

int delay_basis::count_for(double spread) const
{
    const int width = d_positions.back() - d_positions.front() + 1;
    return static_cast<int>(spread * width / path_spacing) + leakage;
}

void delay_basis::analyse(const gr_complex* taps,
                          gr_complex* coefficients,
                          complex_vector& scratch) const
{
    scratch.resize(std::max<std::size_t>(scratch.size(), d_size + d_n_real));
    std::transform(d_measured.begin(), d_measured.end(), scratch.begin(),
                   [taps](int k) { return taps[k]; });
    gr_complex* by_real = &scratch[d_size];
    simd::combine_real_rows(d_analysis.data(), { scratch.data(), 0 }, 1, d_size, by_real, d_n_real);
    simd::sum_products({ d_mixtures.data(), d_size }, { by_real - 1, 1 }, 3, coefficients, d_size);
}

void delay_basis::synthesise(const gr_complex* coefficients,
                             int count,
                             gr_complex* taps,
                             complex_vector& scratch) const
{
    const int n = static_cast<int>(d_positions.size());
    scratch.resize(std::max(scratch.size(), d_positions.size()));
    simd::combine_rows(d_synthesis.data(), coefficients, std::min(count, d_size), scratch.data(),
                       n);
    for (int k = 0; k < n; ++k) {
        taps[d_positions[k]] = scratch[k];
    }
}

} // namespace gr::vblast
