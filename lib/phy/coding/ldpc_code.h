// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/coding/bits.h"
#include "phy/simd/ldpc_layer.h"

namespace gr::vblast {

// A quasi-cyclic LDPC code. Its parity part is one column of weight three, whose outer shifts are
// equal and whose middle one is 0, and then a double diagonal.
class ldpc_code
{
public:
    // An identity matrix, rotated so that check i takes bit i + shift of a column of blocks.
    struct block {
        int column;
        int shift;
    };
    using layer = std::vector<block>;

    ldpc_code(int block_size, int n_columns, std::vector<layer> layers);

    int block_size() const { return d_block_size; }
    const std::vector<layer>& layers() const { return d_layers; }
    int length() const { return d_length; }
    int n_data() const { return d_length - d_block_size * static_cast<int>(d_layers.size()); }

    // Fills in the parity bits that follow the n_data() bits of `word`.
    void encode(byte_vector& word) const;

private:
    int d_block_size;
    int d_length;
    std::vector<layer> d_layers;
};

// Layered, normalised min-sum decoding (Hocevar, "A Reduced Complexity Decoder Architecture via
// Layered Decoding of LDPC Codes"). With q a bit's posterior less the check's last message to it,
// the new message is 13/16 of the other bits' least |q|, with the product of their signs.
class ldpc_decoder
{
public:
    static constexpr int most_iterations = 30;
    static constexpr std::int16_t certain = 15000; // no soft bit may be larger

    // Replaces a word's soft bits, negative for 0, by those given all others. True if the result
    // is a codeword.
    bool decode(const ldpc_code& code, std::vector<std::int16_t>& soft);

private:
    struct column {
        std::int16_t* posteriors; // from the bit `shift` on, and round again
        std::int16_t* spare;
        int shift;
    };

    std::vector<column> d_columns;
    std::vector<std::int16_t> d_rows;
    std::vector<std::int16_t> d_messages;
    std::vector<simd::layer_edge> d_edges;
};

} // namespace gr::vblast
