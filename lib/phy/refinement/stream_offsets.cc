// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/refinement/stream_offsets.h"

#include "phy/estimation/least_squares.h"
#include "phy/phasors.h"
#include "phy/refinement/cell_matrices.h"

namespace gr::vblast {
namespace {

// A log-likelihood. Chance gives each offset a half, so this is rare even under a poor model.
constexpr double least_evidence = 20;
// In radians per symbol: the largest offset, which is two deviations of its prior, and the longest
// step over which the rotation of the known symbols is nearly linear.
constexpr double largest_offset = 1;
constexpr double largest_step = 0.3;
constexpr int most_rounds = 12;

// Least squares on each cell, for the known points as some CFOs rotate them. These change with each
// step, so it solves all cells at once in SIMD, where least_squares would take them one by one.
class rotated_fit
{
public:
    // A signal's channel, then that as coefficients followed by what is left unexplained.
    struct parts {
        complex_vector taps;
        complex_vector values;
    };

    rotated_fit(const symbol_grid& grid, cell_transform& basis)
        : d_grid(grid), d_basis(basis), d_n(grid.n_cells)
    {
    }

    void rotate_by(const std::vector<double>& offsets)
    {
        d_sent.reset(d_grid.n_known, d_grid.n_tx, d_n);
        cell_matrices gram;
        gram.reset(d_grid.n_tx, d_n);
        complex_vector conjugates(d_grid.n_tx * static_cast<std::size_t>(d_n));
        for (int symbol = 0; symbol < d_grid.n_known; ++symbol) {
            for (int tx = 0; tx < d_grid.n_tx; ++tx) {
                simd::scale(d_grid.means.at(symbol, tx), phasor(offsets[tx] * d_grid.times[symbol]),
                            d_sent.at(symbol, tx), d_n);
            }
            std::transform(d_sent.at(symbol), d_sent.at(symbol) + conjugates.size(),
                           conjugates.begin(), [](gr_complex x) { return std::conj(x); });
            gram.add_outer(conjugates.data(), conjugates.data(), d_n);
        }
        for (int tx = 0; tx < d_grid.n_tx; ++tx) { // a comb leaves cells out
            gr_complex* diagonal = gram.at(tx, tx);
            const gr_complex loading = 1e-4F * simd::mean(diagonal, d_n);
            std::transform(diagonal, diagonal + d_n, diagonal,
                           [loading](gr_complex x) { return x + loading; });
        }
        d_root.invert_root_of(gram);
    }

    // `signal` is [symbol][rx][cell].
    void split(const gr_complex* signal, bool centres, parts& result)
    {
        const int n_tx = d_grid.n_tx;
        const int per_symbol = d_grid.n_rx * d_n;
        simd::assign_zeros(result.taps, static_cast<std::size_t>(per_symbol) * n_tx);
        result.values.resize(d_basis.size() +
                             d_grid.n_known * static_cast<std::size_t>(per_symbol));
        gr_complex* rest = &result.values[d_basis.size()];
        std::copy_n(signal, d_grid.n_known * per_symbol, rest);
        for (int rx = 0; rx < d_grid.n_rx; ++rx) {
            gr_complex* taps = &result.taps[rx * n_tx * d_n];
            const auto each = [&](const auto& visit) {
                for (int i = 0; i < d_grid.n_known * n_tx; ++i) {
                    visit(rest + i / n_tx * per_symbol + rx * d_n, d_sent.at(i / n_tx, i % n_tx),
                          taps + i % n_tx * d_n);
                }
            };
            each([&](gr_complex* y, const gr_complex* x, gr_complex* h) {
                simd::multiply_conjugate_add(y, x, h, d_n);
            });
            d_root.multiply(taps, d_n);
            d_root.multiply_adjoint(taps, d_n);
            each([&](gr_complex* y, const gr_complex* x, gr_complex* h) {
                simd::multiply_subtract(h, x, y, d_n);
            });
        }
        if (centres) {
            d_basis.centre_on(result.taps.data());
        }
        d_basis.analyse(result.taps.data(), result.values.data());
    }

    // Of how the received symbols change with one transmitter's offset.
    void split_derivative(int tx, const complex_vector& taps, parts& result)
    {
        d_derivative.reset(d_grid.n_known, d_grid.n_rx, d_n);
        for (int symbol = 0; symbol < d_grid.n_known; ++symbol) {
            for (int rx = 0; rx < d_grid.n_rx; ++rx) {
                gr_complex* own = d_derivative.at(symbol, rx);
                simd::multiply(&taps[(rx * d_grid.n_tx + tx) * d_n], d_sent.at(symbol, tx), own,
                               d_n);
                simd::scale(own, { 0, static_cast<float>(d_grid.times[symbol]) }, own, d_n);
            }
        }
        split(d_derivative.at(0), false, result);
    }

private:
    const symbol_grid& d_grid;
    cell_transform& d_basis;
    int d_n;
    cell_table<gr_complex> d_sent;
    cell_table<gr_complex> d_derivative;
    cell_matrices d_root;
};

} // namespace

std::vector<double>
find_stream_offsets(const symbol_grid& grid, cell_transform basis, bool is_noise_shared)
{
    const int n_tx = grid.n_tx;
    const int n_series = basis.n_series();
    const int n_spare = (grid.n_known - n_tx) * grid.n_live * grid.n_cells;
    rotated_fit fit(grid, basis);
    rotated_fit::parts own;
    std::vector<rotated_fit::parts> derivatives(n_tx);
    std::vector<double> offsets(n_tx);
    for (int round = 0; round < most_rounds; ++round) {
        fit.rotate_by(offsets);
        fit.split(grid.received.at(0), true, own);
        for (int tx = 0; tx < n_tx; ++tx) {
            fit.split_derivative(tx, own.taps, derivatives[tx]);
        }
        std::vector<std::complex<double>> curvature(n_tx * static_cast<std::size_t>(n_tx));
        std::vector<std::complex<double>> step(n_tx);
        const auto add_group = [&](int first, int size, int n_values) {
            const double weight =
                n_values / (simd::energy(&own.values[first], size) + 1e-6 * n_values);
            for (int a = 0; a < n_tx; ++a) {
                const gr_complex* derivative = &derivatives[a].values[first];
                step[a] += weight * simd::dot(&own.values[first], derivative, size).real();
                for (int b = 0; b < n_tx; ++b) {
                    curvature[a * n_tx + b] +=
                        weight * simd::dot(&derivatives[b].values[first], derivative, size).real();
                }
            }
        };
        for (int i = 0; i < basis.n_functions(); ++i) {
            add_group(i * n_series, n_series, n_series / grid.n_rx * grid.n_live);
        }
        if (n_spare > 0) {
            add_group(basis.size(), static_cast<int>(own.values.size()) - basis.size(), n_spare);
        }
        for (int tx = 0; tx < n_tx; ++tx) {
            curvature[tx * n_tx + tx] += 4 / (largest_offset * largest_offset);
        }
        const std::vector<std::complex<double>> slope = step;
        solve_normal_equations(curvature, step);
        double gain = 0;
        for (int tx = 0; tx < n_tx; ++tx) {
            gain += slope[tx].real() * step[tx].real();
            offsets[tx] =
                std::clamp(offsets[tx] + std::clamp(step[tx].real(), -largest_step, largest_step),
                           -largest_offset, largest_offset);
        }
        if (!(gain > (round == 0 ? (least_evidence + n_tx) * (is_noise_shared ? 2 * grid.n_live : 1)
                                 : 1))) {
            return round == 0 || !std::isfinite(gain) ? std::vector<double>() : offsets;
        }
    }
    return offsets;
}

} // namespace gr::vblast
