// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// The dictionary keys that Wi-Fi adds to those of keys.h. docs/wifi.md says what each holds.

namespace gr::vblast::keys {

// Of a Wi-Fi frame.
inline constexpr const char* time = "time";
inline constexpr const char* format = "format";
inline constexpr const char* mcs = "mcs";
inline constexpr const char* rate_mbps = "rate_mbps";
inline constexpr const char* streams = "streams";
inline constexpr const char* bandwidth = "bandwidth";
inline constexpr const char* centre_mhz = "centre_mhz";
inline constexpr const char* short_guard = "short_guard";
inline constexpr const char* ldpc = "ldpc";
inline constexpr const char* stbc = "stbc";
inline constexpr const char* ampdu = "ampdu";
inline constexpr const char* smoothing = "smoothing";
inline constexpr const char* group_id = "group_id";
inline constexpr const char* partial_aid = "partial_aid";
inline constexpr const char* legacy_length = "legacy_length";
inline constexpr const char* duration_us = "duration_us";
inline constexpr const char* refusal = "refusal";
inline constexpr const char* freq_offset_hz = "freq_offset_hz";
inline constexpr const char* frame = "frame";
inline constexpr const char* mpdus_good = "mpdus_good";
inline constexpr const char* mpdus_bad = "mpdus_bad";
// Of an MPDU.
inline constexpr const char* fcs_ok = "fcs_ok";
inline constexpr const char* mpdu = "mpdu";
// Of its channel.
inline constexpr const char* carriers = "carriers";
inline constexpr const char* data_carriers = "data_carriers";

} // namespace gr::vblast::keys
