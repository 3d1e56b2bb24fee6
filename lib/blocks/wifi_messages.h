// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "protocols/wifi/wifi_receiver.h"

#include <pmt/pmt.h>

namespace gr::vblast::wifi {

const char* name_of(outcome status);

// What the signal fields said and what was measured, without the arrays by carrier.
pmt::pmt_t report_of(const frame& own, const pmt::pmt_t& rest);
// These add to a report.
pmt::pmt_t
channel_message(const frame& own, const layouts& shapes, int n_rx, const pmt::pmt_t& report);
pmt::pmt_t symbols_message(const frame& own, const pmt::pmt_t& report);

// These are in wifi_user_messages.cc, for frames with users.
// A frame's report has a single user's entries among its own, and a list of them if there may be
// several.
pmt::pmt_t report_of_users(const frame& own, const pmt::pmt_t& rest);
// What goes with one user's MPDUs: the entries that all share, and its own.
pmt::pmt_t report_of_user(const frame& own, std::size_t index, const pmt::pmt_t& rest);
// The resource units side by side. It needs a part.
pmt::pmt_t channel_of_users(const frame& own,
                            const frame_description& about,
                            int n_rx,
                            const pmt::pmt_t& report);
// Null if the user has no estimates.
pmt::pmt_t symbols_of_user(const frame& own, std::size_t index, const pmt::pmt_t& report);

// For both files.
inline constexpr double carrier_spacing = 312.5e3;
pmt::pmt_t carriers_at(std::vector<int> positions, int fft_len);
pmt::pmt_t with_counts(int n_good, int n_bad, const pmt::pmt_t& rest);

} // namespace gr::vblast::wifi
