// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/coding/ldpc_code.h"

namespace gr::vblast::wifi {

// `length` is 648, 1296 or 1944, and `code_rate` as in rate.
const ldpc_code& ldpc_code_for(int length, int code_rate);

} // namespace gr::vblast::wifi
