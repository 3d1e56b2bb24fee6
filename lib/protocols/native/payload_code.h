// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/coding/codec.h"
#include "phy/coding/convolutional_code.h"
#include "phy/coding/convolutional_encoder.h"
#include "protocols/native/frame_info.h"

#include <map>

namespace gr::vblast {

// From a packet to the bits of its data symbols, and back: CRC, scrambler, code and interleaver.
class payload_code : public codec
{
public:
    explicit payload_code(const frame_layout& layout) : d_layout(layout) {}

    // For the frame that the other functions work on.
    void set_frame(const frame_info& info);

    // The bits as [symbol][tx][data carrier][bit], with zeros where a pilot takes a carrier. Each
    // point has room for the longest label.
    const byte_vector& encode(byte_vector packet);

    bool has_check() const override { return d_layout.format.code; }
    verdict decode(const std::vector<float>& llr, byte_vector& payload) override;
    bool feed_back(const std::vector<float>& llr, std::vector<float>& extrinsic) override;
    void clear_passed(std::vector<bool>& symbols) const override;

private:
    bool is_coded() const { return has_check() && d_info.code_rate != no_code_rate; }
    int bits_per_symbol() const
    {
        return d_layout.format.n_tx * d_layout.n_data() * d_info.most_bits();
    }
    int n_bits() const { return d_info.n_bits(d_layout); }
    void deinterleave(const std::vector<float>& llr);
    const std::vector<int>& interleaver(int symbol);
    bit_selection& selection_for_symbols();
    const trellis_order& order_for_trellis();
    template <class Visit>
    void for_each_place(const Visit& visit);

    const frame_layout& d_layout;
    frame_info d_info;
    convolutional_encoder d_encoder;
    bit_selection d_to_symbols;
    std::pair<link_mode, int> d_selected_for; // and that many symbols
    byte_vector d_encoded;
    byte_vector d_sent;
    convolutional_code d_code;
    ldpc_field d_ldpc;
    // By constellations and cells.
    std::map<std::vector<int>, std::map<int, std::vector<int>>> d_interleavers;
    trellis_order d_order;
    std::pair<link_mode, int> d_ordered_for; // and that many symbols
    std::vector<convolutional_code::soft_bit> d_received;
    std::vector<convolutional_code::soft_bit> d_in_order;
    std::vector<float> d_extrinsic;
};

} // namespace gr::vblast
