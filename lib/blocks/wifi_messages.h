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

} // namespace gr::vblast::wifi
