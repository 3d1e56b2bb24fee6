// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/overlap/whitener.h"

#include <optional>

namespace gr::vblast {

// Watches the samples between frames for interference, and for a frame that starts beneath it. It
// measures the power of a short probe now and then. Where that has risen, it learns a whitener, and
// from then on measures the whitened power too. A rise in that is an onset: a second sender. What
// it finds does not depend on how far each call goes.
class interference_watch
{
public:
    interference_watch(const known_part& known, int n_rx);

    // It reads this far before where it was last told to go, and an onset may lie there.
    static int reach(const known_part& known)
    {
        return whitener::learning_length(known) + 2 * known.length + known.symbol_len();
    }

    void restart(std::int64_t begin);
    // Goes on towards `end`. It stops at an onset, and returns that to within a symbol.
    std::optional<std::int64_t> advance(const sample_stretch& samples, std::int64_t end);
    // After advance() to where a frame starts: whether interference is on the air then.
    bool is_busy_at(const sample_stretch& samples, std::int64_t start);
    // Passes over a frame.
    void skip_to(std::int64_t end);

private:
    float power_at(const sample_stretch& samples, std::int64_t first) const;
    bool is_onset(const sample_stretch& samples, std::int64_t first);
    bool is_new(float power) const;
    void take_level(std::int64_t since, float power);
    void learn(const sample_stretch& samples, std::int64_t end);

    const known_part& d_known;
    const int d_probe_len;
    const int d_stride;
    whitener d_whitener;
    sample_stretch d_whitened;

    std::int64_t d_position = 0; // of the next probe
    std::int64_t d_since = 0;    // the present level has held, with no frame
    std::int64_t d_skipped_to = 0;
    float d_level = 0; // or -1
    float d_floor = 0; // the least level that has proved to be white, or -1
    enum class state : std::uint8_t { unknown, white, coloured };
    state d_state = state::unknown;
};

} // namespace gr::vblast
