// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/coding/convolutional_code.h"
#include "phy/coding/convolutional_encoder.h"
#include "protocols/wifi/bit_packing.h"

namespace gr::vblast::wifi {

// Between a field's bits and those of its symbols, [symbol][stream][data carrier][bit]: the
// convolutional code or LDPC, and the order of the bits.
class channel_code
{
public:
    void set_field(const rate& own, const data_size& size);

    // `bits` fill the symbols, with zeros for the tails. LDPC takes only the first n_bits.
    const byte_vector& encode(const byte_vector& bits);
    // The first n_bits. LLRs that are missing at the end count as 0.
    const byte_vector& decode(const std::vector<float>& sent_llr);
    // These are as in codec.
    void find_extrinsic(const std::vector<float>& llr, std::vector<float>& extrinsic);
    void clear_passed(std::vector<bool>& symbols) const;
    void focus_on(const std::vector<bool>& symbols);

private:
    using soft_bit = convolutional_code::soft_bit;

    int n_coded() const { return d_size.n_symbols * d_rate.coded_bits(); }
    template <class Visit>
    void for_each_place(const Visit& visit) const;
    void find_packed_extrinsic(const std::vector<float>& llr, std::vector<float>& extrinsic);
    void put_in_order(const std::vector<float>& llr);
    int bits_of_encoder_in(int first, int end) const;

    rate d_rate;
    data_size d_size;
    convolutional_encoder d_encoder;
    bit_selection d_to_symbols; // made by the first encode() at a rate
    byte_vector d_encoded;
    byte_vector d_sent;
    std::vector<int> d_order;
    bit_packing d_packing;
    std::vector<float> d_packed_extrinsic;
    std::vector<trellis_order> d_trellis_orders; // by encoder
    // The runs of symbols that the convolutional decoder takes, each from the first to the end.
    std::vector<std::pair<int, int>> d_runs;
    std::vector<float> d_run_llr;
    convolutional_code d_convolutional;
    ldpc_field d_ldpc;
    std::vector<soft_bit> d_received;
    std::vector<soft_bit> d_in_order; // [encoder][bit]
    std::vector<float> d_extrinsic;
    byte_vector d_bits;
};

} // namespace gr::vblast::wifi
