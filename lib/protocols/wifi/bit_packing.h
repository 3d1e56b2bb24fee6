// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/coding/bits.h"
#include "protocols/wifi/data_size.h"

namespace gr::vblast::wifi {

// Between the bits of HE's symbols, and the same as bit_order() has them, in one unbroken run.
// - Dual carrier modulation (DCM) sends each point again on the upper half of the carriers: BPSK
// with
//   every other sign turned, QPSK as its conjugate, and 16-QAM with the bits of each axis swapped.
//   That repeats each bit, so the two LLRs add.
// - With STBC, both of the last two symbols end early, which leaves a gap between their bits.
class bit_packing
{
public:
    void set_rate(const rate& own);
    // `order` is bit_order().
    void set_size(const data_size& size, const std::vector<int>& order);

    // These give their argument if there is nothing to do. LLRs may be missing at the end.
    const std::vector<float>& gather(const std::vector<float>& llr);
    const byte_vector& spread(const byte_vector& bits);

    bool is_plain() const { return d_copies.empty() && d_moves.empty(); }
    // To what the code says of a bit, each copy adds what the other copy says.
    void spread_extrinsic(const std::vector<float>& by_code,
                          const std::vector<float>& llr,
                          std::vector<float>& extrinsic) const;

private:
    struct copies {
        int lower;
        int upper;
        bool is_inverted;
    };

    template <class Values>
    Values with_gap(const Values& packed) const;

    std::vector<copies> d_copies;             // by coded bit of a symbol
    std::vector<std::pair<int, int>> d_moves; // where a bit lies without the gap, and with it
    std::vector<float> d_llr;
    byte_vector d_bits;
};

} // namespace gr::vblast::wifi
