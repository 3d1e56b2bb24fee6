// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/estimation/training_field.h"

namespace gr::vblast {

// In samples.
int length_of(const std::vector<known_symbol>& symbols, int fft_len);

// What every frame of a protocol starts with, and is found by: a preamble, which may be empty,
// and training. Offsets count samples from the frame's start.
struct known_part {
    // `prefix_len` is that of the symbols that follow. See training_field for the rest.
    known_part(int fft_len,
               int prefix_len,
               const std::vector<known_symbol>& preamble,
               const std::vector<known_symbol>& training_symbols,
               std::vector<int> positions,
               complex_vector shifts);

    int symbol_len() const { return prefix_len + fft_len; }
    // From the first training symbol that is not skipped to the last.
    int training_begin() const
    {
        return static_cast<int>(training.windows().front().offset) -
               training.windows().front().prefix_len;
    }
    int training_end() const
    {
        return static_cast<int>(training.windows().back().offset) + fft_len;
    }
    // The share of the band that is in use.
    float fill() const
    {
        return static_cast<float>(training.positions().size()) / static_cast<float>(fft_len);
    }

    // One antenna's samples. Points of unit power on all carriers in use give an RMS of `level`.
    complex_vector waveform(int tx, float level) const;

    int fft_len;
    int prefix_len;
    std::vector<known_symbol> symbols; // of both kinds
    std::size_t n_preamble_symbols;
    int length = 0;
    training_field training;
};

} // namespace gr::vblast
