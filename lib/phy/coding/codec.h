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
};

} // namespace gr::vblast
