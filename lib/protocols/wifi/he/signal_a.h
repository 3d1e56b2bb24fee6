// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// HE-SIG-A as a number, whose lowest bit is sent first. The reader takes any number.

#include "protocols/wifi/signal_fields.h"

namespace gr::vblast::wifi::he {

inline constexpr int signal_a_bits = 46; // with the CRC, and without the tail

// 802.11be's U-SIG has the same.
bool passes_crc(std::uint64_t bits);

// `later` is what later_standard() gave. None if the field fails its checks, or contradicts L-SIG.
// The users of a multi-user or trigger-based frame are still to come, and so is the count of its
// symbols.
std::optional<announcement>
read_signal_a(std::uint64_t bits, const announcement& later, bool is_extended);
// Counts the symbols and sizes the users' data. False if the fields contradict each other.
bool complete(announcement& said);

// `first` is the only user of a frame that has but one.
std::uint64_t signal_a(const frame_shape& shape, const user& first);

// The field for the number of HE-LTF symbols and the midambles, which the Trigger frame has too.
int training_code(const frame_shape& shape);
bool read_training_code(int code, bool has_midambles, frame_shape& shape);

} // namespace gr::vblast::wifi::he
