// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/coding/bit_selection.h"

#include <string>
#include <string_view>

namespace gr::vblast {

// The encoder of convolutional_code. It keeps its memory from one field to the next.
class convolutional_encoder
{
public:
    // Two coded bits for each of `bits`, and for the tails. The bits go to `n_encoders` in turn,
    // and so the pairs come from them in turn.
    void encode(const byte_vector& bits, int n_encoders, byte_vector& coded);
    // With one encoder, and only the bits that `pattern` sends.
    void encode_punctured(const byte_vector& bits, std::string_view pattern, byte_vector& sent);

private:
    byte_vector d_padded;
    byte_vector d_coded;
    std::string d_pattern;
    bit_selection d_puncturing; // by that pattern
};

} // namespace gr::vblast
