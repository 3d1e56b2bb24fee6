// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "protocols/native/frame_layout.h"

#include <gnuradio/vblast/received_frame.h>

#include <array>
#include <string_view>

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
std::string_view puncture_pattern(int code_rate);

// Bounds a frame's memory, with room for the longest packet in BPSK at rate 1/2.
int most_symbols(const frame_layout& layout);

// What a frame holds.
struct frame_info {
    int length = 0; // bytes
    std::uint32_t sequence = 0;
    int constellation = 0;
    int code_rate = 0;
    bool last = false;
    int n_symbols = 0; // data symbols

    // What stands in for the header at a receiver. Refuses settings that do not suit the format.
    static frame_info agreed(const frame_layout& layout,
                             const std::string& constellation,
                             const std::string& code_rate,
                             int n_symbols);

    int bits_per_point() const { return constellation == 0 ? 1 : 2 * constellation; }
    // The bits that n_symbols hold.
    int room(const frame_layout& layout) const;
    // The data symbols that `length` takes.
    int symbols_needed(const frame_layout& layout) const;
    // Sets n_symbols, and the length to what they hold. Refuses a count that holds nothing.
    void fill(const frame_layout& layout, int symbols);

    frame_contents describe(const frame_layout& layout) const;
};

} // namespace gr::vblast
