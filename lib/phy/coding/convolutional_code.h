// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/coding/bits.h"
#include "phy/coding/trellis_order.h"
#include "phy/simd/trellis.h"

#include <string_view>

namespace gr::vblast {

// Rate 1/2, constraint length 7, generators 133 and 171 (octal), from state 0 back to state 0.
// A puncturing pattern marks with '1' the coded bits that are sent, and repeats.
class convolutional_code
{
public:
    static constexpr int tail_bits = 6;
    using soft_bit = std::int16_t;
    // Soft bits per unit of LLR. The limit on them then clips LLRs at 16, so that a few which are
    // sure and wrong, as under a spur, cannot outvote their neighbours.
    static constexpr float soft_bit_scale = 16;

    // How many bits are sent for n_bits of information and the tail.
    static int sent_bits(int n_bits, std::string_view pattern);
    static byte_vector encode(const byte_vector& bits, std::string_view pattern);

    // LLRs as find_extrinsic() and the LDPC decoder take them.
    static void to_soft_bits(const std::vector<float>& llr, std::vector<soft_bit>& soft);

    // The most likely information bits, by Viterbi, "Error Bounds for Convolutional Codes and an
    // Asymptotically Optimum Decoding Algorithm". LLRs that are missing at the
    // end count as 0.
    const byte_vector&
    decode(const std::vector<float>& llr, const trellis_order& order, int n_bits);

    // For each sent bit, the LLR that all the others give it, by the max-log form of Bahl, Cocke,
    // Jelinek and Raviv, "Optimal Decoding of Linear Codes for Minimizing Symbol Error Rate": the
    // cost of the best path with the bit 0, less that with the bit 1, less the bit's own LLR.
    void
    find_extrinsic(const soft_bit* sent, int n_bits, std::string_view pattern, float* extrinsic);

private:
    const soft_bit* depuncture(const soft_bit* sent, int n_bits, std::string_view pattern);

    std::vector<soft_bit> d_coded;
    std::vector<simd::branch_costs> d_steps;
    std::vector<simd::survivors> d_survivors;
    std::vector<std::int16_t> d_path_costs;
    std::vector<soft_bit> d_posterior;
    byte_vector d_bits;
};

} // namespace gr::vblast
