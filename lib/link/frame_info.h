// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "frame_layout.h"

#include <pmt/pmt.h>

#include <array>
#include <string>

namespace gr::vblast {

// A name's index is its code in the header.
inline constexpr std::array<const char*, 6> constellation_names = { "bpsk",  "qpsk",   "qam16",
                                                                    "qam64", "qam256", "qam1024" };
inline constexpr std::array<const char*, 4> code_rate_names = { "1/2", "2/3", "3/4", "none" };
inline constexpr int no_code_rate = 3;
inline constexpr int crc_bytes = 4;

int constellation_index(const std::string& name);
int code_rate_index(const std::string& name);

// Which of the convolutional code's bits are sent ('1'), over and over.
const std::string& puncture_pattern(int code_rate);

// What a frame holds.
struct frame_info {
    int length = 0; // bytes
    std::uint32_t sequence = 0;
    int constellation = 0;
    int code_rate = 0;
    bool last = false;
    int n_symbols = 0; // data symbols

    int bits_per_point() const { return constellation == 0 ? 1 : 2 * constellation; }
    int bits_per_symbol(const frame_layout& layout) const
    {
        return layout.n_tx * layout.n_data() * bits_per_point();
    }
    // The data symbols that `length` takes.
    int symbols_needed(const frame_layout& layout) const;

    // Sets n_symbols, and the length to what they hold. Refuses a count that holds nothing.
    void fill(const frame_layout& layout, int symbols);

    // As the dictionary of the tag mimo_frame. Reading refuses what no frame can be.
    pmt::pmt_t to_dict(const frame_layout& layout) const;
    static frame_info from_dict(const frame_layout& layout, const pmt::pmt_t& dict);
};

} // namespace gr::vblast
