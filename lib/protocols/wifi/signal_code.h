// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/simd/vectors.h"
#include "protocols/wifi/channel_code.h"

namespace gr::vblast::wifi {

// The code of the signal fields that come before any MIMO training: one or two symbols at 6 Mb/s.
class signal_code
{
public:
    static constexpr int n_carriers = 48;

    // Bit i of `rotated` says that symbol i lies on the imaginary axis.
    static constexpr unsigned legacy = 0b00;
    static constexpr unsigned ht = 0b11;
    static constexpr unsigned vht = 0b10;

    // `n_bits` is without the tail. The points are [symbol][data carrier].
    complex_vector encode(std::uint64_t bits, int n_bits, unsigned rotated);
    std::uint64_t decode(const complex_vector& soft, int n_bits, unsigned rotated);

private:
    void set_size(int n_bits);

    channel_code d_code;
};

// These take values as protocol::read_header() has them, with 48 to a channel.
// The sum over the channels: LLRs add, and a channel that is not in use has none to speak of.
complex_vector combine_channels(const complex_vector& soft, int n_channels);
// Whether a symbol has more of its energy on the imaginary axis than on the real one.
bool is_rotated(const complex_vector& soft, int symbol);
// With points on the real axis: 1 if all signs match, and less as more, or surer, ones do not.
float agreement(const complex_vector& soft, const complex_vector& points);

} // namespace gr::vblast::wifi
