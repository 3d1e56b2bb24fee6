// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/sync/known_part.h"

#include "phy/ofdm/modulator.h"

namespace gr::vblast {

int length_of(const std::vector<known_symbol>& symbols, int fft_len)
{
    int length = 0;
    for (const known_symbol& symbol : symbols) {
        length += symbol.prefix_len + symbol.repeats * fft_len;
    }
    return length;
}

known_part::known_part(int fft_len,
                       int prefix_len,
                       const std::vector<known_symbol>& preamble,
                       const std::vector<known_symbol>& training_symbols,
                       std::vector<int> positions,
                       complex_vector shifts)
    : fft_len(fft_len),
      prefix_len(prefix_len),
      symbols(preamble),
      n_preamble_symbols(preamble.size()),
      training(fft_len,
               training_symbols,
               length_of(preamble, fft_len),
               std::move(positions),
               std::move(shifts))
{
    symbols.insert(symbols.end(), training_symbols.begin(), training_symbols.end());
    length = length_of(symbols, fft_len);
}

complex_vector known_part::waveform(int tx, float level) const
{
    complex_vector samples;
    modulator(fft_len, training.shifts(),
              level / std::sqrt(static_cast<float>(training.positions().size())))
        .append(tx, symbols, samples);
    return samples;
}

} // namespace gr::vblast
