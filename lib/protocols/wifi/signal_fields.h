// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// The signal fields as numbers, whose lowest bit is sent first. The readers take any number.

#include "protocols/wifi/data_size.h"

#include <cstdint>

namespace gr::vblast::wifi {

// Without the tail.
inline constexpr int legacy_signal_bits = 18;
inline constexpr int long_signal_bits = 42; // HT-SIG and VHT-SIG-A

// What the signal fields say of a frame. Only if `refusal` is empty is the mode one that exists,
// and do the size and the time agree with it.
struct announcement {
    // The formats "greenfield", "he" and "eht" are possible too. Unknown numbers are -1.
    wifi_mode mode;
    std::string refusal;
    data_size size; // no symbols in a sounding frame
    int legacy_length = -1;
    int time = 0; // microseconds
    int n_extra_training = 0;
    bool may_smooth = true;
    int group_id = -1;
    int partial_aid = -1;
};

// None if it fails its checks, or contradicts itself or the legacy field.
std::optional<announcement> read_legacy_signal(std::uint64_t bits);
std::optional<announcement> read_ht_signal(std::uint64_t bits, const announcement& legacy);
std::optional<announcement> read_greenfield_signal(std::uint64_t bits);
std::optional<announcement> read_vht_signal(std::uint64_t bits, const announcement& legacy);
// For a frame that sends its legacy signal field twice.
announcement later_standard(const announcement& legacy);

std::uint64_t legacy_signal(const rate& own, const data_size& size);
std::uint64_t ht_signal(const rate& own, const data_size& size, bool may_smooth);
std::uint64_t vht_signal_a(const rate& own, const data_size& size);

struct vht_signal_b {
    // `length` is that of the A-MPDU before its final padding.
    vht_signal_b(int bandwidth, int length);

    int n_bits;
    std::uint64_t bits;
};

} // namespace gr::vblast::wifi
