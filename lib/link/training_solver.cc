// SPDX-License-Identifier: GPL-3.0-or-later
#include "training_solver.h"

#include "../detector/arguments.h"

#include <algorithm>

namespace gr::vblast {

training_solver::training_solver(const frame_layout& layout)
    : d_layout(layout), d_precision(layout.shifts.size())
{
    const int n = layout.fft_len;
    for (int tx = 0; tx < layout.n_tx; ++tx) {
        for (const frame_layout::window& window : layout.training_windows) {
            for (int i = tx * n; i < (tx + 1) * n; ++i) {
                d_sent.push_back(layout.training[window.symbol].values[i] * layout.shifts[i]);
            }
        }
    }
    d_inverse.resize(d_sent.size());
    for (const int position : layout.used_positions) {
        invert(position);
    }
    for (int tx = 0; tx < layout.n_tx; ++tx) {
        int gap = 0;
        int widest = 0;
        for (const int position : layout.used_positions) {
            gap = d_precision[tx * n + position] > 0 ? 0 : gap + 1;
            widest = std::max(widest, gap);
        }
        if (widest >= std::min<int>(16, layout.used_positions.size())) {
            refuse("the training of antenna ", tx, " leaves out ", widest,
                   " neighbouring carriers; it must cover at least every 16th");
        }
    }
}

// Gauss-Jordan elimination of [X^H X | X^H], for the antennas that train this carrier.
void training_solver::invert(int position)
{
    const int n = d_layout.fft_len;
    const int n_symbols = d_layout.n_training();
    const auto at = [&](int tx, int symbol) { return (tx * n_symbols + symbol) * n + position; };
    const int n_tx = d_layout.n_tx;
    std::vector<std::vector<std::complex<double>>> rows(n_tx);
    std::vector<double> energy(n_tx);
    for (int tx = 0; tx < n_tx; ++tx) {
        rows[tx].resize(n_tx + n_symbols);
        for (int symbol = 0; symbol < n_symbols; ++symbol) {
            const std::complex<double> value = std::conj(d_sent[at(tx, symbol)]);
            rows[tx][n_tx + symbol] = value;
            for (int other = 0; other < n_tx; ++other) {
                rows[tx][other] += value * std::complex<double>(d_sent[at(other, symbol)]);
            }
        }
        energy[tx] = rows[tx][tx].real();
    }
    d_spare += n_symbols;
    for (int tx = 0; tx < n_tx; ++tx) {
        if (energy[tx] == 0) {
            continue;
        }
        const double pivot = rows[tx][tx].real();
        if (!(pivot > 1e-4 * energy[tx])) {
            refuse("on carrier ", position - n / 2, ", the training of antenna ", tx,
                   " cannot be told from the others'; add a training symbol in which it differs");
        }
        --d_spare;
        for (auto& value : rows[tx]) {
            value /= pivot;
        }
        for (int other = 0; other < n_tx; ++other) {
            const std::complex<double> factor = other == tx ? 0.0 : rows[other][tx];
            for (int column = 0; column < n_tx + n_symbols; ++column) {
                rows[other][column] -= factor * rows[tx][column];
            }
        }
    }
    for (int tx = 0; tx < n_tx; ++tx) {
        double noise_gain = 0;
        for (int symbol = 0; symbol < n_symbols; ++symbol) {
            d_inverse[at(tx, symbol)] = gr_complex(rows[tx][n_tx + symbol]);
            noise_gain += std::norm(rows[tx][n_tx + symbol]);
        }
        d_precision[tx * n + position] = energy[tx] == 0 ? 0 : static_cast<float>(1 / noise_gain);
    }
}

VBLAST_HOT float training_solver::solve(const gr_complex* received, gr_complex* taps) const
{
    const int n = d_layout.fft_len;
    const int n_symbols = d_layout.n_training();
    std::fill_n(taps, d_layout.n_tx * n, 0.0F);
    for (int tx = 0; tx < d_layout.n_tx; ++tx) {
        for (int symbol = 0; symbol < n_symbols; ++symbol) {
            const gr_complex* inverse = &d_inverse[(tx * n_symbols + symbol) * n];
            for (int k = 0; k < n; ++k) {
                taps[tx * n + k] += inverse[k] * received[symbol * n + k];
            }
        }
    }
    float unexplained = 0;
    for (int symbol = 0; symbol < n_symbols && d_spare > 0; ++symbol) {
        for (const int k : d_layout.used_positions) {
            gr_complex error = received[symbol * n + k];
            for (int tx = 0; tx < d_layout.n_tx; ++tx) {
                error -= taps[tx * n + k] * d_sent[(tx * n_symbols + symbol) * n + k];
            }
            unexplained += std::norm(error);
        }
    }
    return unexplained;
}

} // namespace gr::vblast
