// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/coding/bits.h"

namespace gr::vblast {

enum class verdict { passed, failed, unchecked };

// Turns the LLRs of one frame's data field into its bytes.
class codec
{
public:
    virtual ~codec() = default;

    // Whether decode() can tell a right payload from a wrong one.
    virtual bool has_check() const = 0;

    // `llr` is log P(1)/P(0) as the detector writes it, [symbol][tx][data carrier][bit].
    virtual verdict decode(const std::vector<float>& llr, byte_vector& payload) = 0;

    // For a frame that was cut short: its bytes, if parts of them have checks of their own.
    virtual void salvage(const std::vector<float>& /*llr*/, byte_vector& /*payload*/) {}

    // What the code says of each bit, given the LLRs of all the others, laid out as `llr`.
    // False, with nothing written, if the frame has no code.
    virtual bool feed_back(const std::vector<float>& llr, std::vector<float>& extrinsic) = 0;
};

} // namespace gr::vblast
