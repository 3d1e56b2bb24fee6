// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "protocols/wifi/he/mode.h"
#include "protocols/wifi/user.h"

namespace gr::vblast::wifi::he {

// HE SU, HE ER SU, HE MU and HE TB.
enum class ppdu { single, extended, multi, triggered };

constexpr int samples_in(int ticks, int bandwidth) { return ticks * bandwidth / ticks_per_us; }

// What all users of an HE frame share. Times are in ticks from the frame's start.
struct frame_shape {
    // The part that a user's mode gives.
    static frame_shape of(ppdu kind, const wifi_mode& mode);
    // And the other way: the start of each user's mode.
    wifi_mode mode() const;

    int n_signal_symbols() const
    {
        return (kind == ppdu::extended ? 6 : 4) + n_signal_b;
    } // from L-SIG
    int short_training_start() const { return 160 + 40 * n_signal_symbols(); }
    int training_start() const
    {
        return short_training_start() + (kind == ppdu::triggered ? 80 : 40);
    }
    int training_ticks() const { return n_ltf * (32 * ltf + guard); }
    int data_start() const { return training_start() + training_ticks(); }
    int symbol_ticks() const { return 128 + guard; }
    int n_midambles() const;
    int data_stop() const;
    int announced_stop() const { return 200 + 40 * divide_up(legacy_length + 3, 3); } // by L-SIG
    // The amplitude of the training over that of the data.
    float training_boost() const;

    // From the data's end and the packet extension to the length in L-SIG, which it sets along with
    // is_ambiguous; and back to the symbols, which is false if no frame has that length.
    void announce(int extension_ticks);
    bool count_symbols();

    ppdu kind = ppdu::single;
    int bandwidth = 20;
    int guard = 8;
    int ltf = 2;
    int n_ltf = 1;
    int midamble = 0;
    bool stbc = false;
    data_end end;
    int legacy_length = 0;
    bool is_ambiguous = false; // the time after the data could hold another symbol

    int bss_color = 0;
    bool is_uplink = false;
    bool changes_beam = true;
    int spatial_reuse = 0;
    int txop = 127;           // which says nothing
    int trigger_bits = 0x1ff; // that a trigger-based frame echoes in HE-SIG-A

    // Of HE-SIG-B.
    int n_signal_b = 0;
    int signal_mcs = 0;
    bool signal_dcm = false;
    int n_compressed = 0; // users, if they share the whole band and there is no common field
    std::vector<int> allocations; // the common field's codes, by 20 MHz
    bool has_centre_unit = false; // at 80 MHz
};

} // namespace gr::vblast::wifi::he
