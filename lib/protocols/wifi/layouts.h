// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/sync/known_part.h"
#include "protocols/wifi/he/unit_layouts.h"

#include <map>
#include <mutex>

namespace gr::vblast::wifi {

// The carriers and the training of one kind of frame in one band. Its streams are those of the
// training: one for a legacy frame, from however many antennas.
struct layout {
    layout(const band& where, format kind, int n_sts);

    band where;
    carrier_plan carriers;
    std::vector<known_symbol> training_symbols;
    // With several antennas, the cyclic shifts of the legacy fields make a frame seem to start
    // early. The later fields are taken to lie this many samples later.
    int lateness;
    training_field training;
};

// What all frames at one sample rate share. Layouts are made when first asked for, by any thread.
class layouts
{
public:
    explicit layouts(int bandwidth);

    const layout& of(const band& where, format kind, int n_sts);

    // The legacy fields are expected on all channels. Those that a frame leaves empty then
    // have a channel of zero.
    const band whole;
    const int slowdown; // of the clock
    const known_part known;
    const carrier_plan signal_carriers;
    he::unit_layouts units;

private:
    std::mutex d_mutex;
    std::map<std::tuple<int, int, format, int>, layout> d_layouts;
};

} // namespace gr::vblast::wifi
