// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// The dictionaries that describe a frame, in tags and messages. Readers refuse what no frame can
// be.

#include "phy/ofdm/demodulator.h"
#include "protocols/native/frame_info.h"

#include <pmt/pmt.h>

namespace gr::vblast {

// The tag mimo_sync, on the sample `now`.
pmt::pmt_t sync_to_dict(const frame_sync& sync, std::int64_t now, int fft_len);
frame_sync
sync_from_dict(const pmt::pmt_t& dict, std::int64_t now, const known_part& known, int n_rx);

// Advice, and a packet's own settings. Keys that are absent leave `settings` as they are.
pmt::pmt_t settings_to_dict(const link_settings& settings,
                            const pmt::pmt_t& rest = pmt::make_dict());
link_settings settings_from_dict(const pmt::pmt_t& dict, link_settings settings);

// The tag mimo_frame.
pmt::pmt_t contents_to_dict(const frame_contents& contents,
                            const pmt::pmt_t& rest = pmt::make_dict());
frame_info info_from_dict(const pmt::pmt_t& dict, const frame_layout& layout);

// The tag mimo_frame_end has both of these. Its start and its fault, if it has them, are in `rest`.
pmt::pmt_t measurements_to_dict(const frame_measurements& measured, const pmt::pmt_t& rest);
// What only the port `symbols` sends.
pmt::pmt_t details_to_dict(const frame_measurements& measured,
                           const frame_format& format,
                           const pmt::pmt_t& rest);
bool is_detail(const pmt::pmt_t& key);

// The PDU of the port `channel`. `start` may be null.
pmt::pmt_t
channel_pdu(const complex_vector& taps, const frame_format& format, const pmt::pmt_t& start);

pmt::pmt_t channel_pdu(const pmt::pmt_t& taps, int n_tx, int fft_len, const pmt::pmt_t& rest);

pmt::pmt_t status_name(frame_status status);

} // namespace gr::vblast
