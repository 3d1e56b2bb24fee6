// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// HE's resource units (RUs): which carriers they have, and which of those are pilots. Carriers are
// 78.125 kHz apart, and are counted from the frame's centre.

#include <vector>

namespace gr::vblast::wifi::he {

// The unit that fills a frame of so many MHz. 1992 tones are the standard's 2x996.
int whole_tones(int width);
// How many units of a size such a frame has; 0 if there is no such size.
int n_units(int tones, int width);
int n_data_carriers(int tones);            // N_SD
int n_short_carriers(int tones, bool dcm); // N_SD,short

struct resource_unit {
    int tones = 0;
    int index = 1; // among those of its size, from the lowest

    bool operator==(const resource_unit& other) const
    {
        return tones == other.tones && index == other.index;
    }
    bool exists_in(int width) const { return index >= 1 && index <= n_units(tones, width); }
    // Both ascend, and the first has the pilots too. At 160 MHz only the whole unit has any.
    std::vector<int> carriers(int width) const;
    std::vector<int> pilots(int width) const;
};

} // namespace gr::vblast::wifi::he
