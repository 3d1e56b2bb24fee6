// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/frame_receiver.h"
#include "phy/sync/found_frame.h"

namespace gr::vblast {

// A frame on its way from the search to its result.
struct frame_job {
    found_frame found;
    int serial = 0; // among its stretch's frames, in the order of their starts
    // Null once the frame is done. If it has no result then, it was false, or was skipped.
    object_pool<frame_receiver>::loan receiver;
    bool is_overlapped = false; // another frame seemed to start inside it
    bool is_overlapped_in_data = false;
    bool has_later_header = false; // that frame's header has proved it
    bool is_interfered = false;    // something else was on the air as it started
    bool is_onset = false; // no frame was found, but an interference_watch saw something start
    std::optional<frame_result> result;

    // These three are for an onset, or for a frame that has a result.
    std::int64_t start() const { return result ? result->measured.start : found.sync.start; }
    std::int64_t end() const { return result ? result->last_sample() : start(); }
    bool is_disturbed() const
    {
        if (!result->is_checked) {
            return result->shows_other_sender || is_overlapped || is_interfered;
        }
        // A later training of the frame's own may look like a frame, but leaves its points clean.
        constexpr float clean_evm_db = -20;
        const std::vector<float>& evm_db = result->measured.evm_db;
        return result->shows_other_sender || is_overlapped_in_data ||
               (is_overlapped && *std::max_element(evm_db.begin(), evm_db.end()) > clean_evm_db);
    }

    // Whether this frame, which starts inside another, is too clear or too loud to be the other's
    // data: half its likelihood ratio, or 4 dB more power. Tuned on simulated links, as in
    // qa_link_survival.py.
    bool stands_out_of(const found_frame& outer) const
    {
        return found.is_certain() &&
               (found.gain > outer.gain / 2 || found.power > 2.5F * outer.power);
    }
};

} // namespace gr::vblast
