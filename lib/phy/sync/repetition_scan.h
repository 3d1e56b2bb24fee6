// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/sync/repetition.h"

#include <limits>
#include <optional>

namespace gr::vblast {

// A place at which to search for the training.
struct candidate {
    std::int64_t start;
    double frequency; // radians per sample, up to whole cycles per period
    float strength;   // the correlation coefficient
    bool is_clear;    // far beyond what noise or data would give
};

// None if noise could give a match over so many pairs of samples.
std::optional<candidate> candidate_from(const repetition::prefix_match& match, int n_pairs);

// Frame detection by autocorrelation, after Schmidl and Cox, "Robust Frequency and Timing
// Synchronization for OFDM". Over a sliding window, at the period L of the longest repetition,
//   strength = |sum of x[n + L] conj(x[n])| / sum of (|x[n]|^2 + |x[n + L]|^2) / 2.
// It is cheap, and a CFO does not lower it. Unlike theirs, it sums over antennas, takes the mean
// out of each block of samples and levels the block's power, and only raises candidates for the
// training to confirm. Where a frame has no such repetition, it proposes every place in turn.
class repetition_scan
{
public:
    repetition_scan(const known_part& known, const repetition& pattern, int n_rx);

    // Samples taken at a time, and how far a candidate's start may be off.
    int block() const { return d_block; }
    int margin() const { return d_margin; }
    // How long after its peak a repetition goes on raising candidates.
    int window() const { return d_window; }

    std::int64_t scanned() const { return d_scanned; }
    // No later candidate starts before this.
    std::int64_t untried() const { return d_rising ? d_rising->start : start_implied_now(); }
    // The candidate whose peak is still being sought.
    const std::optional<candidate>& rising() const { return d_rising; }

    // Forgets all, and goes on from this sample.
    void restart(std::int64_t begin);
    // Takes the block at scanned().
    std::optional<candidate> step(const sample_stretch& samples);
    // That block's, over all antennas and without DC or tones. Needs a repetition.
    float block_energy() const { return d_block_energy; }

    // Makes the scan deaf to tones at these frequencies, as it always is to DC.
    void notch(const std::vector<double>& frequencies);
    bool notches(double frequency) const;
    void rewind(std::int64_t to);

private:
    using sums = simd::block_sums;

    void forget_window();
    std::int64_t start_implied_now() const;
    void sum_block(const sample_stretch& samples, sums& block);
    bool stands_out(const sums& window, float strength, float deviations) const;

    const repetition::span* d_span;
    int d_block;
    int d_window = 0; // pairs in the correlation, whole blocks
    int d_margin;
    float d_fill;
    float d_data_strength = 0; // the correlation that data's prefixes may give

    std::vector<double> d_notches;
    std::vector<complex_vector> d_tone_basis; // orthonormal over a block
    std::vector<complex_vector> d_notched;    // [rx]
    std::vector<const gr_complex*> d_antennas;

    std::int64_t d_begin = 0;
    std::int64_t d_scanned = 0;
    complex_vector d_earlier;           // levelled, [ring of the last period's blocks][rx][sample]
    std::vector<float> d_earlier_sizes; // [the same ring][rx]
    complex_vector d_products;
    std::vector<sums> d_sums; // [ring of the window's blocks]
    float d_block_energy = 0;
    std::size_t d_earlier_slot = 0;
    std::size_t d_sum_slot = 0;
    std::optional<candidate> d_rising;
    std::int64_t d_rise_end = 0;
    std::int64_t d_searched_to = std::numeric_limits<std::int64_t>::min();
};

} // namespace gr::vblast
