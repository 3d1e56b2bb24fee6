// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/stream/episode_queue.h"

#include <map>

namespace gr::vblast {

// Puts the frames that are done back in the stream's order, and drops those that are not real.
class frame_order
{
public:
    frame_order(const known_part& known, episode_queue& next) : d_known(known), d_next_stage(next)
    {
    }

    // Stretches count from 0.
    void add(std::int64_t stretch, std::unique_ptr<frame_job> done);
    void close(std::int64_t stretch, int n_frames);
    // The stretch has found `n_frames`, and no further one starts before `horizon`.
    void pass(std::int64_t stretch, int n_frames, std::int64_t horizon);
    // For a new stream.
    void restart();

    // No frame that has yet to go to the next stage starts before this.
    std::int64_t horizon() const { return d_horizon; }

    // The last frame that proved itself before one that is still in hand. None while a frame that
    // lies between the two is in hand as well.
    std::optional<earlier_frame> before(std::int64_t stretch, int serial) const;

private:
    // The last frame that was good, in which there cannot be another.
    struct claim {
        found_frame found;
        std::int64_t end;
        bool is_checked;
    };

    void move_on();
    bool is_real(const frame_job& own) const;
    void deliver(std::unique_ptr<frame_job> own);

    const known_part& d_known;
    episode_queue& d_next_stage;
    using place = std::pair<std::int64_t, int>;            // the stretch, and the serial
    std::map<place, std::unique_ptr<frame_job>> d_waiting; // null stands after a stretch's last
    earlier_frame d_earlier;                               // of those before d_next
    place d_next{};
    std::optional<std::int64_t> d_last_start;   // of a frame that was delivered
    std::optional<std::int64_t> d_start_before; // the same, as the stretch began
    std::optional<claim> d_claim;
    std::map<place, std::int64_t> d_horizons;
    std::int64_t d_horizon = 0;
};

} // namespace gr::vblast
