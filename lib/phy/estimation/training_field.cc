// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/estimation/training_field.h"

#include "detector/arguments.h"

#include <algorithm>

namespace gr::vblast {
namespace {

// Antennas whose separation would raise the noise by more than 40 dB are not told apart.
constexpr double least_training_independence = 1e-4;
// The sparsest comb. It resolves a sixteenth of the symbol, which is the shortest usual prefix.
constexpr int widest_training_gap = 16;

} // namespace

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
                               std::vector<int> summed,
                               int comb)
    : d_fft_len(fft_len),
      d_comb(comb),
      d_positions(std::move(positions)),
      d_shifts(std::move(shifts)),
      d_summed(std::move(summed))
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
        for (int repeat = 0; repeat < symbol.repeats; ++repeat, offset += n / comb) {
            if (!is_skipped(symbol)) {
                d_windows.push_back({ offset, prefix_len });
                held.push_back(&symbol);
            }
        }
    }
    for (const symbol_place& window : d_windows) {
        d_centre += static_cast<double>(window.offset) / n_windows();
    }
    d_time_variance = n * n / (12.0 * comb * comb);
    for (const symbol_place& window : d_windows) {
        d_time_variance += std::pow(static_cast<double>(window.offset) - d_centre, 2) / n_windows();
    }
    complex_vector sent;
    for (int tx = 0; tx < n_tx(); ++tx) {
        for (const known_symbol* symbol : held) {
            for (int i = tx * n; i < (tx + 1) * n; ++i) {
                sent.push_back(symbol->values[i] * d_shifts[i]);
            }
        }
    }
    std::vector<float> known(held.size() * n);
    for (const int position : d_positions) {
        const bool is_summed = std::count(d_summed.begin(), d_summed.end(), position) > 0;
        for (std::size_t i = position; i < known.size(); i += n) {
            known[i] = is_summed || position % comb != 0 ? 0 : 1;
        }
    }
    d_solver.emplace(n_tx(), n, std::move(sent), std::move(known), least_training_independence);
    for (int tx = 0; tx < n_tx(); ++tx) {
        check_antenna(tx);
    }
    d_bands.emplace(n_tx(), n, d_positions, d_solver->precision(0));
}

void training_field::check_antenna(int tx) const
{
    int gap = 0;
    int widest = 0;
    for (const int position : d_positions) {
        gap = d_solver->precision(tx)[position] > 0 ? 0 : gap + 1;
        widest = std::max(widest, gap);
        for (int window = 0; window < n_windows() && gap > 0; ++window) {
            if (sent(tx, window)[position] != 0.0F &&
                std::count(d_summed.begin(), d_summed.end(), position) == 0) {
                refuse("on carrier ", position - d_fft_len / 2, ", the training of antenna ", tx,
                       " cannot be told from the others'; add a training symbol in which it "
                       "differs");
            }
        }
    }
    if (widest >= std::min<int>(widest_training_gap, d_positions.size())) {
        refuse("the training of antenna ", tx, " leaves out ", widest,
               " neighbouring carriers; it must cover at least every 16th");
    }
}

} // namespace gr::vblast
