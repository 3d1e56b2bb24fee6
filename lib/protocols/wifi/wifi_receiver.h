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
};

struct frame {
    outcome status = outcome::header;
    frame_result result;                    // its payload is the PSDU
    std::optional<frame_description> about; // none without the signal fields
    psdu_contents contents;
    int slowdown = 1; // of the clock, which `about` leaves out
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
