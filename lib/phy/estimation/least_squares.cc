// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/estimation/least_squares.h"

#include <Eigen/Cholesky>

namespace gr::vblast {
namespace {

Eigen::MatrixXcd submatrix(const Eigen::MatrixXcd& matrix,
                           const std::vector<int>& rows,
                           const std::vector<int>& cols)
{
    return matrix(rows, cols);
}

// The columns that those before them do not explain. The last diagonal entry of a Cholesky factor
// is the length of what is new in the last column.
std::vector<int> independent_columns(const Eigen::MatrixXcd& gram, double least_independence)
{
    std::vector<int> kept;
    for (int column = 0; column < gram.cols(); ++column) {
        if (const double energy = gram(column, column).real(); energy > 0) {
            kept.push_back(column);
            const Eigen::LLT<Eigen::MatrixXcd> factor(submatrix(gram, kept, kept));
            if (factor.info() != Eigen::Success ||
                !(std::norm(factor.matrixLLT().diagonal().tail<1>()[0]) >
                  least_independence * energy)) {
                kept.pop_back();
            }
        }
    }
    return kept;
}

} // namespace

least_squares::least_squares(
    int n_tx, int fft_len, complex_vector sent, std::vector<float> known, double least_independence)
    : d_n_tx(n_tx),
      d_fft_len(fft_len),
      d_n_symbols(static_cast<int>(known.size()) / fft_len),
      d_sent(std::move(sent)),
      d_known(std::move(known)),
      d_inverse(d_sent.size()),
      d_precision(n_tx * static_cast<std::size_t>(fft_len))
{
    for (int position = 0; position < fft_len; ++position) {
        add_carrier(position, least_independence);
        d_first.push_back(n_observations());
    }
    d_n_spare = static_cast<int>(std::count(d_known.begin(), d_known.end(), 1)) - n_observations();
}

void least_squares::add_carrier(int position, double least_independence)
{
    Eigen::MatrixXcd x(d_n_symbols, d_n_tx);
    for (int tx = 0; tx < d_n_tx; ++tx) {
        for (int symbol = 0; symbol < d_n_symbols; ++symbol) {
            x(symbol, tx) = d_known[symbol * d_fft_len + position] * sent(tx, symbol)[position];
        }
    }
    const Eigen::MatrixXcd gram = x.adjoint().lazyProduct(x);
    const std::vector<int> kept = independent_columns(gram, least_independence);
    if (kept.empty()) {
        return;
    }
    const Eigen::LLT<Eigen::MatrixXcd> factor(submatrix(gram, kept, kept));
    Eigen::MatrixXcd inverse = x(Eigen::all, kept).adjoint();
    factor.matrixL().solveInPlace(inverse);
    const Eigen::MatrixXcd root = inverse.lazyProduct(x);
    factor.matrixU().solveInPlace(inverse);
    for (int i = 0; i < root.rows(); ++i) {
        for (int symbol = 0; symbol < d_n_symbols; ++symbol) {
            d_inverse[row(kept[i], symbol) + position] = gr_complex(inverse(i, symbol));
        }
        d_precision[kept[i] * d_fft_len + position] =
            static_cast<float>(1 / inverse.row(i).squaredNorm());
        d_positions.push_back(position);
        d_weights.insert(d_weights.end(), root.row(i).begin(), root.row(i).end());
    }
}

void least_squares::solve(const gr_complex* received, gr_complex* taps) const
{
    const int n = d_fft_len;
    for (int tx = 0; tx < d_n_tx; ++tx) {
        simd::sum_products({ inverse(tx, 0), n }, { received, n }, d_n_symbols, taps + tx * n, n);
    }
}

void least_squares::find_residual(const gr_complex* received,
                                  const gr_complex* taps,
                                  gr_complex* residual) const
{
    const int n = d_fft_len;
    for (int symbol = 0; symbol < d_n_symbols; ++symbol) {
        simd::subtract_products(received + symbol * n, { sent(0, symbol), d_n_symbols * n },
                                { taps, n }, d_n_tx, residual + symbol * n, n);
    }
}

float least_squares::energy(const gr_complex* values) const
{
    return simd::weighted_energy(values, d_known.data(), d_n_symbols * d_fft_len);
}

float least_squares::energy(const gr_complex* values, int symbol) const
{
    return simd::weighted_energy(values, &d_known[symbol * d_fft_len], d_fft_len);
}

bool least_squares::separates(const std::vector<int>& transmitters,
                              int first,
                              int count,
                              double least_independence) const
{
    const Eigen::MatrixXcd rows = Eigen::Map<const Eigen::MatrixXcf>(weights(first), d_n_tx, count)
                                      .cast<std::complex<double>>();
    return independent_columns(rows.lazyProduct(rows.adjoint()), least_independence) ==
           transmitters;
}

// Eigen reads the rows as columns, which conjugates a Hermitian matrix.
void solve_normal_equations(const std::vector<std::complex<double>>& a,
                            std::vector<std::complex<double>>& b)
{
    const auto n = static_cast<Eigen::Index>(b.size());
    Eigen::Map<Eigen::VectorXcd> x(b.data(), n);
    const Eigen::MatrixXcd matrix = Eigen::Map<const Eigen::MatrixXcd>(a.data(), n, n).conjugate();
    Eigen::LDLT<Eigen::MatrixXcd>(matrix).solveInPlace(x);
}

} // namespace gr::vblast
