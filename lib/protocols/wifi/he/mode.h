// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "protocols/wifi/rate.h"

namespace gr::vblast::wifi::he {

// HE's times are counted in ticks of 100 ns.
inline constexpr int ticks_per_us = 10;

// Whether any of HE's own settings is given.
bool has_settings(const wifi_mode& mode);
// With the guard, the training's size and the resource unit filled in.
wifi_mode with_defaults(wifi_mode mode);
// As wifi::fault_of(), for any one user. Each kind of frame rules out some more.
std::string fault_of(const wifi_mode& given);
int guard_ticks(const wifi_mode& mode);

} // namespace gr::vblast::wifi::he
