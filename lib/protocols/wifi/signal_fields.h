// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// The signal fields as numbers, whose lowest bit is sent first. The readers take any number.

#include "protocols/wifi/he/frame_shape.h"

#include <cstdint>

namespace gr::vblast::wifi {

// Without the tail.
inline constexpr int legacy_signal_bits = 18;
inline constexpr int long_signal_bits = 42; // HT-SIG and VHT-SIG-A

// The length that L-SIG gives an HT or VHT frame of so many microseconds.
constexpr int legacy_length_for(int time) { return (time - 20) / 4 * 3 - 3; }

// What the signal fields say of a frame. Only if `refusal` is empty is the mode one that exists,
// and do the size and the time agree with it. HE and multi-user VHT frames have `users`, and of the
// mode and the size only what those share.
struct announcement {
    // HE SU or HE ER SU.
    bool is_single() const
    {
        return he && (he->kind == he::ppdu::single || he->kind == he::ppdu::extended);
    }

    // The formats "greenfield" and "eht" are possible too. Unknown numbers are -1.
    wifi_mode mode;
    std::string refusal;
    data_size size; // no symbols in a sounding frame
    int legacy_length = -1;
    int time = 0; // microseconds
    int n_extra_training = 0;
    bool may_smooth = true;
    int group_id = -1;
    int partial_aid = -1;
    std::vector<user> users;
    std::optional<he::frame_shape> he;
};

// None if it fails its checks, or contradicts itself or the legacy field.
std::optional<announcement> read_legacy_signal(std::uint64_t bits);
std::optional<announcement> read_ht_signal(std::uint64_t bits, const announcement& legacy);
std::optional<announcement> read_greenfield_signal(std::uint64_t bits);
std::optional<announcement> read_vht_signal(std::uint64_t bits, const announcement& legacy);
// For a frame that sends its legacy signal field twice.
announcement later_standard(const announcement& legacy);
// Whether the first symbol of a legacy frame's data could decode to these bits of L-SIG.
bool may_be_data(std::uint64_t bits);
// Takes a user's VHT-SIG-B, in a multi-user frame whose symbols are counted.
void read_vht_user_signal(std::uint64_t bits, const announcement& said, user& own);

std::uint64_t legacy_signal(const rate& own, const data_size& size);
std::uint64_t legacy_signal(int length); // at 6 Mb/s
std::uint64_t ht_signal(const rate& own, const data_size& size, bool may_smooth);
std::uint64_t vht_signal_a(const rate& own, const data_size& size);
// Of a multi-user frame.
std::uint64_t vht_signal_a(const std::vector<user>& users, const data_end& end);

struct vht_signal_b {
    // `length` is that of the A-MPDU before its final padding.
    // A user of a multi-user frame has an `mcs` as well.
    vht_signal_b(int bandwidth, int length, std::optional<int> mcs = std::nullopt);

    int n_bits;
    std::uint64_t bits;
};

} // namespace gr::vblast::wifi
