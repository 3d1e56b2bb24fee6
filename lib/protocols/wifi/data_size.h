// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/coding/ldpc_field.h"
#include "protocols/wifi/rate.h"

#include <optional>

namespace gr::vblast::wifi {

// The longest frame that a legacy signal field can announce, in microseconds.
inline constexpr int longest_time = 5484;

// Microseconds, up to the next multiple of 4, but for HE.
constexpr int data_time(int n_symbols, bool short_guard)
{
    return 4 * (short_guard ? divide_up(9 * n_symbols, 10) : n_symbols);
}

// Where the data of a VHT or HE frame ends. All of its users share that.
struct data_end {
    // The earliest that holds `length` bytes, before LDPC has had its say.
    static data_end for_length(const rate& own, int length);

    // With and without the extra symbol, or HE's extra quarter of one, that LDPC may ask for.
    data_end extended(const rate& own) const;
    data_end unextended(const rate& own) const;
    bool operator<(const data_end& other) const
    {
        return std::pair(n_symbols, quarters) < std::pair(other.n_symbols, other.quarters);
    }

    int n_symbols = 0;
    int quarters = 4; // that the last symbol or pair has data in: HE's pre-FEC padding factor
    bool has_extra = false;
};

// The size of a frame's data field.
struct data_size {
    // The least that holds `length` bytes, but for HE. VHT makes its PSDU fill the symbols.
    static data_size for_length(const rate& own, int length);
    // Of a VHT or HE user, whose PSDU fills the room. None if that cannot hold the service field.
    static std::optional<data_size> up_to(const rate& own, const data_end& end);
    // None if no VHT frame has that many symbols.
    static std::optional<data_size> for_vht_symbols(const rate& own, int n_symbols, bool has_extra);

    // Microseconds of the whole frame, up to the next multiple of 4.
    int frame_time(const rate& own) const;

    int length = 0; // of the PSDU, in bytes
    int n_symbols = 0;
    int n_bits = 0; // that are scrambled: the service field, the PSDU and any padding in VHT and HE
    bool has_extra = false; // LDPC took more symbols, to puncture less
    int last_of_pair = 0;   // the coded bits of each of the last two symbols, if STBC leaves a gap
    codeword_plan codewords;
};

// The earliest end that suits every user, each with a rate and a length in bytes.
data_end common_end(const std::vector<std::pair<rate, int>>& users);

} // namespace gr::vblast::wifi
