// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// The trellis of the convolutional code, with its 64 states across SIMD lanes. A state is the
// last six information bits, the newest lowest. Soft bits come in pairs, one pair a step, and
// are positive for 1.

#include <cstdint>

namespace gr::vblast::simd {

inline constexpr int n_states = 64;
inline constexpr int largest_soft_bit = 255; // 16-bit path metrics have room for no more

// The first or the second coded bit, from the last seven information bits.
constexpr int coded_bit(unsigned recent, int which)
{
    return __builtin_parity(recent & (which == 0 ? 0155 : 0117)); // 133 and 171, mirrored
}

// The forward half of the Viterbi algorithm, from state 0. Bit s of a step's survivors is the
// oldest bit of the state from which the best path comes to state s.
void find_survivors(const std::int16_t* soft_bits, int n_steps, std::uint64_t* survivors);

// The max-log BCJR algorithm, from state 0 to state 0: a soft bit for each coded bit, given all.
// It keeps the forward costs of one block of steps, and those at the start of each block.
inline constexpr int steps_per_block = 256;
constexpr std::size_t path_cost_room(int n_steps)
{
    return std::size_t{ n_states } * (steps_per_block + n_steps / steps_per_block + 1);
}
void find_posteriors(const std::int16_t* soft_bits,
                     int n_steps,
                     std::int16_t* path_costs,
                     std::int16_t* posteriors);

} // namespace gr::vblast::simd
