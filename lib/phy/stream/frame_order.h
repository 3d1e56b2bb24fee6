// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/stream/frame_job.h"

#include <deque>
#include <map>

namespace gr::vblast {

// Puts the frames that are done back in the stream's order, and drops those that are not real.
class frame_order
{
public:
    explicit frame_order(const known_part& known) : d_known(known) {}

    // Stretches count from 0.
    void add(std::int64_t stretch, std::unique_ptr<frame_job> done);
    void close(std::int64_t stretch, int n_frames);
    // For a new stream. The results stay.
    void restart();

    std::deque<frame_result>& results() { return d_results; }
    const std::deque<frame_result>& results() const { return d_results; }

private:
    // The last frame that was good, in which there cannot be another.
    struct claim {
        found_frame found;
        std::int64_t end;
        bool is_checked;
    };

    void move_on();
    bool is_real(const frame_job& own) const;
    void deliver(frame_job& own);

    const known_part& d_known;
    using place = std::pair<std::int64_t, int>;            // the stretch, and the serial
    std::map<place, std::unique_ptr<frame_job>> d_waiting; // null stands after a stretch's last
    place d_next{};
    std::optional<std::int64_t> d_last_start;   // of a frame that was delivered
    std::optional<std::int64_t> d_start_before; // the same, as the stretch began
    std::optional<claim> d_claim;
    std::deque<frame_result> d_results;
};

} // namespace gr::vblast
