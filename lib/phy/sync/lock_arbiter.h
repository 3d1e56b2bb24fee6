// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/sync/found_frame.h"
#include "phy/sync/repetition_scan.h"

#include <deque>

namespace gr::vblast {

// One frame's known part can pass the tests at several starts. This keeps the best of such rival
// locks, and holds each frame back until no better one can come.
class lock_arbiter
{
public:
    lock_arbiter(const known_part& known, const repetition& pattern, const repetition_scan& scan)
        : d_known(known), d_pattern(pattern), d_scan(scan)
    {
    }

    // Forgets all frames.
    void restart();

    // Whether a frame at `start` would share samples with the known part of an earlier one.
    bool overlaps(const found_frame& earlier, std::int64_t start) const
    {
        return start < earlier.sync.start + d_known.training_end();
    }
    // The last frame has proved itself, and has no data before this sample. What repeats up to
    // there, and much less than its start did, is its own later training.
    void expect_training_until(std::int64_t end) { d_training_until = end; }

    // The last frame that was accepted, if any, and the same if it left next to no residual.
    const found_frame* last() const { return d_last ? &*d_last : nullptr; }
    const found_frame* last_if_clean() const;
    // Whether the candidate is only a later part of the last frame.
    bool explains(const candidate& guess) const;
    // Likewise for a step in the level, which is placed to within the scan's margin.
    bool explains_step(std::int64_t at) const;
    // False if the frame loses to a rival.
    bool admits(const found_frame& found) const;
    void accept(found_frame found);

    // The next frame, once none of the `waiting` candidates or later ones can beat it.
    std::optional<found_frame> take_settled(const std::deque<candidate>& waiting);

private:
    bool doubts_last() const;
    bool is_rival_of_last(const found_frame& found) const;
    bool is_settled(const found_frame& found, const std::deque<candidate>& waiting) const;

    const known_part& d_known;
    const repetition& d_pattern;
    const repetition_scan& d_scan;
    std::int64_t d_training_until = std::numeric_limits<std::int64_t>::min();
    std::optional<found_frame> d_last;
    std::deque<found_frame> d_found;
};

} // namespace gr::vblast
