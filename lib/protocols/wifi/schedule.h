// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/coding/bits.h"
#include "protocols/wifi/he/frame_shape.h"

namespace gr::vblast::wifi {

// All that is settled before a frame with users is sent. These functions refuse what no frame can
// hold.
struct schedule {
    // Of a single-user HE frame.
    static schedule for_one(const wifi_user& only);
    // Of HE MU, or multi-user VHT.
    static schedule for_many(const std::vector<wifi_user>& users, int signal_mcs, bool signal_dcm);
    // What a Trigger frame is to ask of these users, and one station's answer to a Trigger frame.
    static schedule for_trigger(const std::vector<wifi_user>& users);
    static schedule for_response(const byte_vector& trigger, const wifi_user& station);

    std::vector<user> users;
    std::vector<byte_vector> psdus; // without their final padding
    he::frame_shape shape;          // in VHT, only its end
    int extension_ticks = 0;
    std::vector<byte_vector> signal_b;
};

// In bytes. HE's MPDUs may be as long as VHT's.
inline constexpr std::size_t longest_vht_mpdu = 11454;
inline constexpr std::size_t longest_he_psdu = 6500631;

// Microseconds of a single-user HE frame with a PSDU of this length, up to the next multiple of 4.
int he_frame_time(const rate& own, int length);
// Refuses a mode that only a user of a multi-user frame can have.
void check_single_user(const wifi_mode& mode);

} // namespace gr::vblast::wifi
