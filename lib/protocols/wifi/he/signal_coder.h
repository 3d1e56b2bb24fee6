// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/simd/vectors.h"
#include "protocols/wifi/channel_code.h"

namespace gr::vblast::wifi::he {

// The code of HE-SIG-A and HE-SIG-B, on the 52 data carriers of one 20 MHz channel. The legacy
// training leaves out the two at either edge, so the decoder takes their bits as erased.
class signal_coder
{
public:
    static constexpr int n_carriers = 52;
    static constexpr int n_edge = 2;

    void set_rate(int mcs, bool dcm);
    int symbols_for(int n_bits) const { return divide_up(n_bits, d_rate.data_bits()); }

    // Points are [symbol][data carrier]. Bits include the tails, and zeros fill the last symbol.
    complex_vector encode(byte_vector bits, int n_symbols);
    // Values are [symbol][legacy data carrier], as protocol::read_header() has them. The `gains`
    // are what a point at 1 would give on each of those carriers, and BPSK needs none.
    byte_vector decode(const complex_vector& soft, const std::vector<float>& gains, int n_bits);

    // HE-SIG-B turns every other point of its upper half, which lowers the peaks. This does or
    // undoes that, on points or values with so many to a symbol.
    void turn_upper_half(complex_vector& values, int per_symbol) const;
    // For each carrier, the coded bit that it has in a symbol of BPSK.
    static std::vector<int> coded_bits_by_carrier();

private:
    void set_size(int n_symbols, int n_bits);

    rate d_rate;
    channel_code d_code;
    std::vector<float> d_llr;
};

} // namespace gr::vblast::wifi::he
