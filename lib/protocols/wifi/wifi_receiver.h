// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/stream/stream_receiver.h"
#include "protocols/wifi/wifi_protocol.h"

namespace gr::vblast::wifi {

enum class outcome {
    good,
    partial,  // some of an A-MPDU's MPDUs are good
    fcs,      // none is
    header,   // a signal field did not decode
    cut,      // the next frame, or the end of the stream, came first
    refused,  // see announcement::refusal
    sounding, // it has no data
    silent,   // of a user: the station did not answer its Trigger
};

// What came of one of announcement::users.
struct user_result {
    outcome status = outcome::refused;
    int part = -1;          // of the frame's result, if it has one
    int first_stream = 0;   // among those that the part's detector has
    float snr_db = 0;       // of its own streams, on its own carriers
    psdu_contents contents; // in the part's payload
};

struct frame {
    outcome status = outcome::header;
    frame_result result;                    // its payload is the PSDU
    std::optional<frame_description> about; // none without the signal fields
    psdu_contents contents;                 // unless it has users
    std::vector<user_result> users;
    int slowdown = 1; // of the clock, which `about` leaves out

    // Its MPDUs, over all users.
    int n_good() const;
    int n_bad() const;
};

// The core with Wi-Fi's protocol. It splits what comes out into MPDUs.
class receiver
{
public:
    receiver(int n_rx,
             int bandwidth,
             int n_threads,
             std::optional<double> max_freq_offset,
             bool is_live = false);

    const layouts& shapes() const { return *d_layouts; }
    stream_receiver& core() { return d_core; }
    const stream_receiver& core() const { return d_core; }
    std::optional<frame> next(std::chrono::microseconds patience);

private:
    bool is_real(const frame& own);

    std::shared_ptr<layouts> d_layouts;
    stream_receiver d_core;
    std::int64_t d_busy_from = 0; // the last frame that proved itself
    std::int64_t d_busy_until = 0;
};

} // namespace gr::vblast::wifi
