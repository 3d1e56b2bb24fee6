// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/estimation/training_field.h"

#include "detector/arguments.h"

#include <algorithm>

namespace gr::vblast {

bool is_skipped(const known_symbol& symbol)
{
    return std::all_of(symbol.values.begin(), symbol.values.end(),
                       [](gr_complex x) { return x == 0.0F; });
}

training_field::training_field(int fft_len,
                               const std::vector<known_symbol>& symbols,
                               int offset,
                               std::vector<int> positions,
                               complex_vector shifts,
                               std::vector<int> summed)
    : d_fft_len(fft_len),
      d_positions(std::move(positions)),
      d_shifts(std::move(shifts)),
      d_summed(std::move(summed)),
      d_precision(d_shifts.size())
{
    const int n = fft_len;
    std::vector<const known_symbol*> held; // by window
    int prefix_len = 0;
    for (std::size_t i = 0; i < symbols.size(); ++i) {
        const known_symbol& symbol = symbols[i];
        const bool continues =
            i > 0 && symbol.prefix_len == 0 && symbol.values == symbols[i - 1].values;
        prefix_len = continues ? prefix_len : symbol.prefix_len;
        offset += symbol.prefix_len;
        for (int repeat = 0; repeat < symbol.repeats; ++repeat, offset += n) {
            if (!is_skipped(symbol)) {
                d_windows.push_back({ offset, prefix_len });
                held.push_back(&symbol);
            }
        }
    }
    for (const symbol_place& window : d_windows) {
        d_centre += static_cast<double>(window.offset) / n_windows();
    }
    d_time_variance = n * n / 12.0;
    for (const symbol_place& window : d_windows) {
        d_time_variance += std::pow(static_cast<double>(window.offset) - d_centre, 2) / n_windows();
    }
    for (int tx = 0; tx < n_tx(); ++tx) {
        for (const known_symbol* symbol : held) {
            for (int i = tx * n; i < (tx + 1) * n; ++i) {
                d_sent.push_back(symbol->values[i] * d_shifts[i]);
            }
        }
    }
    d_inverse.resize(d_sent.size());
    for (const int position : d_positions) {
        if (!is_summed(position)) {
            invert(position);
        }
    }
    for (int tx = 0; tx < n_tx(); ++tx) {
        check_coverage(tx);
    }
    make_bands();
}

bool training_field::is_summed(int position) const
{
    return std::find(d_summed.begin(), d_summed.end(), position) != d_summed.end();
}

// Gauss-Jordan elimination of [X^H X | X^H], for the antennas that train this carrier.
void training_field::invert(int position)
{
    const int n = d_fft_len;
    const int n_symbols = n_windows();
    const auto at = [&](int tx, int symbol) { return row(tx, symbol) + position; };
    const int n_tx = this->n_tx();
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

void training_field::check_coverage(int tx) const
{
    int gap = 0;
    int widest = 0;
    for (const int position : d_positions) {
        gap = precision(tx)[position] > 0 ? 0 : gap + 1;
        widest = std::max(widest, gap);
    }
    if (widest >= std::min<int>(16, d_positions.size())) {
        refuse("the training of antenna ", tx, " leaves out ", widest,
               " neighbouring carriers; it must cover at least every 16th");
    }
}

// A basis costs the square of its size, so a wide band is cut into parts.
void training_field::make_bands()
{
    constexpr std::ptrdiff_t usual_size = 64;
    std::ptrdiff_t most_measured = 0;
    for (int tx = 0; tx < n_tx(); ++tx) {
        most_measured =
            std::max(most_measured, std::count_if(precision(tx), precision(tx) + d_fft_len,
                                                  [](float p) { return p > 0; }));
    }
    const std::size_t n_parts = (most_measured - 1) / usual_size + 1;
    int first = 0;
    for (int tx = 0; tx < n_tx(); ++tx) {
        const bool as_before =
            tx > 0 && std::equal(precision(tx - 1), precision(tx), precision(tx));
        for (std::size_t part = 0; part < n_parts; ++part) {
            const auto edge = [&](std::size_t i) {
                return d_positions.begin() + i * d_positions.size() / n_parts;
            };
            const auto basis =
                as_before ? d_bands[d_bands.size() - n_parts].basis
                          : std::make_shared<const delay_basis>(
                                std::vector<int>(edge(part), edge(part + 1)), precision(tx));
            d_bands.push_back({ basis, tx, first });
            first += basis->size();
        }
    }
}

} // namespace gr::vblast
