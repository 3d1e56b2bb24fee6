// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/phasors.h"

#include <cstdint>
#include <random>

namespace gr::vblast {

// Random values that are the same with every standard library. Each `stream` of a seed is
// independent, so that turning one impairment on leaves the others as they were.
class random_source
{
public:
    random_source(std::uint64_t seed, std::uint64_t stream)
    {
        std::seed_seq words{ seed & 0xffffffff, seed >> 32, stream };
        d_engine.seed(words);
    }

    double angle() { return static_cast<double>(d_engine() >> 11) * (two_pi * 0x1p-53); }

    // Circular, of unit power: Marsaglia's polar method.
    gr_complex gaussian()
    {
        for (;;) {
            const std::uint64_t bits = d_engine();
            const gr_complex point(static_cast<float>(static_cast<std::int32_t>(bits)) * 0x1p-31F,
                                   static_cast<float>(static_cast<std::int32_t>(bits >> 32)) *
                                       0x1p-31F);
            const float square = point.real() * point.real() + point.imag() * point.imag();
            if (square < 1 && square > 0) {
                return point * std::sqrt(-std::log(square) / square);
            }
        }
    }

private:
    std::mt19937_64 d_engine;
};

} // namespace gr::vblast
