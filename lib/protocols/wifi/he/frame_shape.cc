// SPDX-License-Identifier: GPL-3.0-or-later
#include "protocols/wifi/he/frame_shape.h"

#include <algorithm>
#include <cmath>

namespace gr::vblast::wifi::he {
namespace {

constexpr int legacy_ticks = 200; // up to the end of L-SIG
constexpr int legacy_symbol_ticks = 40;

// The length is that much short of a multiple of 3, which tells the kinds apart.
int shortfall(ppdu kind) { return kind == ppdu::multi || kind == ppdu::extended ? 1 : 2; }

} // namespace

frame_shape frame_shape::of(ppdu kind, const wifi_mode& mode)
{
    frame_shape shape;
    shape.kind = kind;
    shape.bandwidth = mode.bandwidth;
    shape.guard = guard_ticks(mode);
    shape.ltf = mode.ltf;
    shape.midamble = mode.midamble;
    shape.stbc = mode.stbc > 0;
    shape.bss_color = mode.bss_color;
    return shape;
}

wifi_mode frame_shape::mode() const
{
    wifi_mode own{ "he", -1, 0, bandwidth, false, false, stbc ? 1 : 0, true };
    own.guard_us = guard / double{ ticks_per_us };
    own.ltf = ltf;
    own.midamble = midamble;
    own.extended_range = kind == ppdu::extended;
    own.bss_color = bss_color;
    return own;
}

// None comes before a last symbol that would be alone.
int frame_shape::n_midambles() const
{
    return midamble > 0 ? std::max(end.n_symbols - 2, 0) / midamble : 0;
}

int frame_shape::data_stop() const
{
    return data_start() + end.n_symbols * symbol_ticks() + n_midambles() * training_ticks();
}

float frame_shape::training_boost() const { return kind == ppdu::extended ? std::sqrt(2.0F) : 1; }

void frame_shape::announce(int extension_ticks)
{
    const int n_legacy =
        divide_up(data_stop() + extension_ticks - legacy_ticks, legacy_symbol_ticks);
    legacy_length = 3 * n_legacy - 3 - shortfall(kind);
    is_ambiguous = announced_stop() - data_stop() >= symbol_ticks();
}

bool frame_shape::count_symbols()
{
    const int room = announced_stop() - data_start() - (is_ambiguous ? symbol_ticks() : 0);
    const int n_passed = midamble > 0 ? std::max(room - 2 * symbol_ticks(), 0) /
                                            (midamble * symbol_ticks() + training_ticks())
                                      : 0;
    end.n_symbols = std::max(room - n_passed * training_ticks(), 0) / symbol_ticks();
    return room >= 0 && (legacy_length + shortfall(kind)) % 3 == 0 && n_passed == n_midambles();
}

} // namespace gr::vblast::wifi::he
