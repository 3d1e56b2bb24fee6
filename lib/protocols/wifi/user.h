// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "protocols/wifi/data_size.h"
#include "protocols/wifi/he/resource_unit.h"

namespace gr::vblast::wifi {

// What the signal fields, or a Trigger frame, say of one user of an HE or a multi-user VHT frame.
struct user {
    he::resource_unit unit() const { return { mode.ru_tones, ru_index }; }
    int n_sts() const { return mode.streams + mode.stbc; }

    wifi_mode mode;
    int station = -1; // HE: its ID, if the frame gives one. VHT: its position in the group
    int ru_index = 1;
    int first_stream = 0; // of the space-time streams on its carriers
    bool is_beamformed = false;
    // Only if this is empty is the mode one that exists, and does the size agree with it. "header"
    // says that the user's own signal field failed, which may leave it with no streams.
    std::string refusal;
    data_size size;

    // Sets the size, or else the refusal.
    void fit(const data_end& end);
};

// The users who share carriers, and so go through the detector together.
struct user_group {
    std::vector<int> members; // by their first streams
    unsigned streams = 0;     // a bit for each space-time stream that is in use
};

// Leaves out the groups that cannot be trained on, and refuses their users.
std::vector<user_group> group_users(std::vector<user>& users, int n_training);

} // namespace gr::vblast::wifi
