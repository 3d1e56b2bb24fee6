// SPDX-License-Identifier: GPL-3.0-or-later
#include "plan.h"

#include "arguments.h"

#include <cmath>

namespace gr::vblast {
namespace {

constexpr int max_threads = 64;

// Runs a Cholesky elimination, with enough slack for a matrix rounded to float32.
bool is_covariance(const std::complex<float>* matrix, int n)
{
    std::vector<std::complex<double>> c(matrix, matrix + std::ptrdiff_t{ n } * n);
    double trace = 0;
    for (int i = 0; i < n; ++i) {
        trace += std::abs(c[i * n + i]);
    }
    const double slack = 1e-5 * trace + 1e-300;
    for (int i = 0; i < n; ++i) {
        for (int j = 0; j <= i; ++j) {
            if (!(std::abs(c[i * n + j] - std::conj(c[j * n + i])) <= slack)) {
                return false;
            }
        }
    }
    for (int k = 0; k < n; ++k) {
        const double pivot = c[k * n + k].real() + slack;
        if (!(pivot > 0)) {
            return false;
        }
        for (int i = k + 1; i < n; ++i) {
            for (int j = k + 1; j <= i; ++j) {
                c[i * n + j] -= c[i * n + k] * std::conj(c[j * n + k]) / pivot;
            }
        }
    }
    return true;
}

void check_noise_cov(const detector_settings& s)
{
    const std::size_t size = s.noise_cov.size();
    const std::size_t matrix = static_cast<std::size_t>(s.n_rx) * s.n_rx;
    if (size != 0 && size != matrix && size != matrix * s.n_carriers) {
        refuse("noise_cov has ", size, " values; it must have ", matrix, " ([rx][rx]) or ",
               matrix * s.n_carriers, " ([carrier][rx][rx])");
    }
    for (std::size_t at = 0; at < size; at += matrix) {
        if (!is_covariance(&s.noise_cov[at], s.n_rx)) {
            refuse("noise_cov matrix ", at / matrix,
                   " is not a covariance; it must be finite, Hermitian and positive "
                   "semidefinite");
        }
    }
}

} // namespace

plan::plan(const detector_settings& settings, alphabet_cache& cache)
    : detector_settings(settings), streams(settings, cache), cells(*streams.inner)
{
    require_range("n_rx", n_rx, streams.n_sending, max_n_rx);
    require_range("the number of carriers", n_carriers, 1, max_n_carriers);
    require_range("threads", threads, 1, max_threads);
    check_noise_cov(settings);
    if (tx_evm_db) {
        require_range("tx_evm_db", *tx_evm_db, -100.0F, 0.0F);
        kappa = std::pow(10.0F, *tx_evm_db / 10);
    }

    zero_forcing = method == "zf" || method == "zf-osic";
    if (method == "mmse" || method == "zf") {
        how = strategy::linear;
    } else if (method == "list") {
        how = strategy::list;
    } else if (method != "osic" && method != "zf-osic") {
        refuse("method is '", method, "'; it must be osic, zf-osic, mmse, zf or list");
    }
    if (assumed_order == "adjacent") {
        start = order_source::adjacent;
    } else if (assumed_order == "previous") {
        start = order_source::previous;
    } else if (assumed_order != "fixed") {
        refuse("assumed_order is '", assumed_order, "'; it must be fixed, adjacent or previous");
    }
    // Folding costs what it saves on n_rx symbols, so with many antennas it seldom pays.
    folds = how == strategy::successive && !soft && cells.levels > 0 && n_rx <= 8;
    if (how == strategy::linear) { // nothing is sorted
        start = order_source::fixed;
    }
    sorts_columns = how != strategy::successive || soft || start != order_source::fixed;
}

} // namespace gr::vblast
