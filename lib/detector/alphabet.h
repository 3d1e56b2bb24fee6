// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// A constellation, arranged for the slicers.

#include <complex>
#include <cstdint>
#include <vector>

namespace gr::vblast {

inline constexpr int max_bits = 16;
inline constexpr int most_lanes = 16;

// Points that carry some of a label's bits: the whole constellation, or the levels of
// one axis (as real parts) when each bit depends on one axis alone.
struct bit_group {
    std::vector<std::complex<float>> points;
    std::vector<std::int32_t> labels;
    std::vector<int> bits;   // positions in the label; 0 is the most significant
    std::vector<int> halves; // for each of `bits`, the points with 0 there and then those with 1
    // An axis's levels by their own bits, of which bits[0] is the most significant.
    std::vector<float> level_of_bits;

    // Axes with these forms are demapped in closed form. For them, bits[0] tells the sign,
    // bits[1] the outer half of the levels from the inner, and bits[2] the ends of those halves.
    enum { any, one_level, two_levels, four_gray_levels, eight_gray_levels } form = any;
    float centre = 0;
    float polarity[3] = {}; // 1 if the highest level has that bit set, or else -1
};

// The slicers work with cells. On a grid, cell `i * rows + q` is the point at
// real level i and imaginary level q; for other shapes a cell is a label. One more cell,
// `n_points`, stands for an erasure and has point 0 and label 0.
struct alphabet {
    alphabet() = default;
    explicit alphabet(const std::vector<std::complex<float>>& points);
    void add_erasure(); // ends the tables of cells

    std::vector<std::complex<float>> point_of_label;
    int n_points = 0;
    int n_bits = 0;
    float power = 0; // mean of |point|^2, the paper's sigma_a^2
    float inverse_power = 0;
    std::vector<std::complex<float>> point_of_cell;
    std::vector<std::int32_t> label_of_cell; // padded, so that two vectors can be read

    int levels = 0; // of the real axis; 0 unless the points are a square grid or a real pair
    int rows = 0;   // levels of the imaginary axis
    std::complex<float> corner;
    float step = 0;

    // If the labels fit in a byte and each bit depends on one axis, a cell's label is that of its
    // real level, exclusive-or that of its imaginary one. There are 2^row_bits of those.
    int row_bits = -1;
    alignas(16) std::uint8_t level_labels[2][16] = {};

    // Whether, besides, each point is exactly the value of its real level and that of its
    // imaginary one.
    bool has_level_values = false;
    float level_values[2][most_lanes] = {};

    std::vector<bit_group> bit_groups; // the real and the imaginary axis, or one for all
};

} // namespace gr::vblast
