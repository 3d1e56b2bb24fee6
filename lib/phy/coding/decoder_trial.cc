// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/coding/decoder_trial.h"

namespace gr::vblast {

decoder_trial::decoder_trial(bool ldpc, int n_bits)
    : d_ldpc(ldpc),
      d_n_coded(ldpc ? n_bits * 6 / 5 : convolutional_code::sent_bits(n_bits, "11")),
      d_words(n_bits, d_n_coded, 6),
      d_order(trellis_order::plain(768, "11")),
      d_bits(n_bits)
{
}

byte_vector decoder_trial::encode(const byte_vector& bits) const
{
    if (!d_ldpc) {
        return convolutional_code::encode(bits, "11");
    }
    byte_vector coded(d_n_coded);
    ldpc_field::encode(d_words, bits.data(), coded.data());
    return coded;
}

const byte_vector& decoder_trial::decode(const std::vector<float>& llr)
{
    if (!d_ldpc) {
        return d_convolutional.decode(llr, d_order, static_cast<int>(d_bits.size()));
    }
    convolutional_code::to_soft_bits(llr, d_soft);
    d_field.forget();
    d_field.decode(d_words, d_soft.data(), d_bits.data());
    return d_bits;
}

} // namespace gr::vblast
