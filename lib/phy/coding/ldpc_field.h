// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// A field of any length in the LDPC codes of 802.11, which shortens, punctures and repeats them.

#include "phy/coding/convolutional_code.h"
#include "phy/coding/ldpc_code.h"

namespace gr::vblast {

// How a field's bits are cut into codewords.
struct codeword_plan {
    codeword_plan() = default;
    // For `n_bits` in `room` coded bits. Of a word's `parts` equal parts, one is parity.
    codeword_plan(int n_bits, int room, int parts);

    // Whether so much parity is left out that the field should have another symbol.
    bool punctures_too_much() const;
    // The bits of the words, less those that are shortened away.
    int n_unshortened() const { return count * length - shortened; }

    int parts = 2;
    int room = 0; // the words are punctured or repeated to fill it
    int count = 1;
    int length = 1944;
    int shortened = 0; // over all words
};

// Coded bits are in the order in which they are sent, and number plan.room.
class ldpc_field
{
public:
    using soft_bit = convolutional_code::soft_bit;

    static void encode(const codeword_plan& plan, const std::uint8_t* bits, std::uint8_t* coded);

    // For a new field. Until the next, words that have converged are not decoded again.
    void forget() { d_has_converged.clear(); }
    void decode(const codeword_plan& plan, const soft_bit* coded, std::uint8_t* bits);
    // For each coded bit that was last decoded, the LLR that all the others give it.
    void find_extrinsic(const codeword_plan& plan, const soft_bit* coded, float* extrinsic) const;
    // The coded bits of the words that have not converged, each from the first to the end.
    std::vector<std::pair<int, int>> failed_bits(const codeword_plan& plan) const;

private:
    struct codeword;

    bool decode_word(const codeword& word, const soft_bit* coded, std::vector<soft_bit>& soft);

    ldpc_decoder d_decoder;
    std::vector<std::vector<soft_bit>> d_words; // their posteriors
    std::vector<bool> d_has_converged;
};

} // namespace gr::vblast
