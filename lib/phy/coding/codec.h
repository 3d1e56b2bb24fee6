// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/coding/bits.h"

#include <algorithm>

namespace gr::vblast {

enum class verdict { passed, failed, unchecked };

// The extrinsic LLR of a bit that is known: more than twice what a detector's LLR is clipped to.
inline constexpr float certain_llr = 40;

// Keeps the flags of those symbols alone that hold some of these bits, unless that leaves none.
// `first_bit(symbol)` is where a symbol starts, and the ranges ascend.
template <class FirstBit>
void keep_symbols_of(const std::vector<std::pair<int, int>>& bits,
                     const FirstBit& first_bit,
                     std::vector<bool>& symbols)
{
    std::vector<bool> kept(symbols.size());
    auto range = bits.begin();
    for (int symbol = 0; symbol < static_cast<int>(symbols.size()); ++symbol) {
        while (range != bits.end() && range->second <= first_bit(symbol)) {
            ++range;
        }
        kept[symbol] =
            symbols[symbol] && range != bits.end() && range->first < first_bit(symbol + 1);
    }
    if (std::find(kept.begin(), kept.end(), true) != kept.end()) {
        symbols = std::move(kept);
    }
}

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

    // What the code says of each bit, given the LLRs of all the others, laid out as `llr`. Those
    // must be the last that were decoded. False, with nothing written, if the frame has no code.
    virtual bool feed_back(const std::vector<float>& llr, std::vector<float>& extrinsic) = 0;

    // Of a payload of `n_bytes` that failed, the fewest that the channel must carry if any more of
    // it is to pass.
    virtual std::size_t least_to_carry(std::size_t n_bytes) const { return n_bytes; }

    // The rest is for a frame whose parts have checks of their own.
    // The bytes in those that have passed.
    virtual std::size_t n_passed() const { return 0; }
    // Before decode(): keeps those that pass in an earlier attempt's payload.
    virtual void recall(const byte_vector& /*payload*/) {}
    // These two take a flag for each symbol.
    // After a failure: clears the flags of the symbols whose bits have all passed, but never all.
    virtual void clear_passed(std::vector<bool>& /*symbols*/) const {}
    // From now on, only these symbols' LLRs change, and only their extrinsic LLRs are wanted.
    virtual void focus_on(const std::vector<bool>& /*symbols*/) {}
};

} // namespace gr::vblast
