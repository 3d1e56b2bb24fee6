// SPDX-License-Identifier: GPL-3.0-or-later
#include "protocols/wifi/he/mode.h"

#include "protocols/wifi/he/resource_unit.h"

#include <cmath>

namespace gr::vblast::wifi::he {
namespace {

std::string range_fault(const wifi_mode& mode)
{
    const int guard = guard_ticks(mode);
    if (mode.mcs < 0 || mode.mcs > 11) {
        return is_not("mcs", mode.mcs, "HE frames have 0 to 11");
    }
    if (mode.short_guard || guard == 0) {
        return "HE frames have a guard_us of 0.8, 1.6 or 3.2, and no short guard";
    }
    if (!(mode.ltf == 1 && guard == 8) && !(mode.ltf == 2 && guard != 32) &&
        !(mode.ltf == 4 && guard != 16)) {
        return is_not("ltf", mode.ltf,
                      "it may be 1, 2 or 4 with a guard of 0.8, 2 with 1.6, and 4 with 3.2");
    }
    if (mode.midamble != 0 && mode.midamble != 10 && mode.midamble != 20) {
        return is_not("midamble", mode.midamble, "it must be 0, 10 or 20");
    }
    if (mode.bss_color < 0 || mode.bss_color > 63) {
        return is_not("bss_color", mode.bss_color, "it must be from 0 to 63");
    }
    if (mode.extension_us < 0 || mode.extension_us > 16 || mode.extension_us % 4 != 0) {
        return is_not("extension_us", mode.extension_us, "it must be 0, 4, 8, 12 or 16");
    }
    if (n_units(mode.ru_tones, mode.bandwidth) == 0) {
        return is_not("ru_tones", mode.ru_tones,
                      "it must be 26, 52, 106, 242, 484, 996 or 1992, and fit in the bandwidth");
    }
    return {};
}

} // namespace

bool has_settings(const wifi_mode& mode)
{
    return mode.guard_us != 0 || mode.ltf != 0 || mode.dcm || mode.midamble != 0 ||
           mode.extended_range || mode.ru_tones != 0 || mode.bss_color != 0 ||
           mode.extension_us != 0;
}

// 0 for a guard that does not exist.
int guard_ticks(const wifi_mode& mode)
{
    for (const int ticks : { 8, 16, 32 }) {
        if (std::abs(mode.guard_us * ticks_per_us - ticks) < 1e-3) {
            return ticks;
        }
    }
    return 0;
}

wifi_mode with_defaults(wifi_mode mode)
{
    mode.guard_us = (mode.guard_us == 0 ? 8 : guard_ticks(mode)) / double{ ticks_per_us };
    mode.ltf = mode.ltf != 0 ? mode.ltf : guard_ticks(mode) == 32 ? 4 : 2;
    mode.ru_tones = mode.ru_tones != 0 ? mode.ru_tones : whole_tones(mode.bandwidth);
    return mode;
}

std::string fault_of(const wifi_mode& given)
{
    const wifi_mode mode = with_defaults(given);
    if (std::string fault = range_fault(mode); !fault.empty()) {
        return fault;
    }
    if (!mode.ldpc && (mode.mcs > 9 || mode.ru_tones > 242)) {
        return "HE needs ldpc for MCS 10 and 11, and for more than 242 tones or 20 MHz";
    }
    if (mode.dcm && (mode.mcs == 2 || mode.mcs > 4 || mode.streams > 2 || mode.stbc != 0)) {
        return "dcm is for MCS 0, 1, 3 and 4, with one or two streams and no STBC";
    }
    if (mode.stbc != 0 && (mode.stbc != 1 || mode.streams > 1)) {
        return is_not("stbc", mode.stbc, "in HE it is 0, or 1 for a single stream");
    }
    if (mode.extended_range && (mode.bandwidth > 20 || mode.streams > 1 || mode.ru_tones < 106 ||
                                mode.mcs > (mode.ru_tones == 106 ? 0 : 2))) {
        return "extended_range has 20 MHz and one stream, with MCS 0 to 2, or MCS 0 on 106 tones";
    }
    return {};
}

} // namespace gr::vblast::wifi::he
