// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "repetition.h"
#include "training_search.h"
#include "window_check.h"

#include <deque>

namespace gr::vblast {

// Watches all antennas for the repetition in a frame's known part, which is cheap and does not
// mind a frequency offset, and has the training confirm and time each candidate. It never
// rests during a frame, so a cut frame does not hide the next.
class frame_finder
{
public:
    struct frame {
        std::int64_t start;
        int advance;
        offsets offset;
    };

    frame_finder(const frame_layout& layout, int n_rx);

    // No frame is found later than this after its start.
    static int longest_delay(const frame_layout& layout)
    {
        return 8 * (layout.known_len + layout.symbol_len());
    }

    void add(const std::vector<gr_complex*>& samples, int count) { d_history.add(samples, count); }
    // Call until there is nothing. scanned() then tells how many samples it took to know.
    std::optional<frame> next();
    std::int64_t scanned() const { return d_scanned; }
    // The stream has ended: adds the silence that it takes to settle what is under way.
    void add_end();

private:
    struct candidate {
        std::int64_t start;
        gr_complex correlation;
    };

    std::int64_t start_implied_now() const;
    void scan_block();
    gr_complex correlation() const;
    bool is_settled(const frame& found) const;
    void confirm(const candidate& guess);

    const frame_layout& d_layout;
    const repetition d_pattern;
    int d_block;       // samples summed at a time; it divides the period
    int d_window;      // pairs in the correlation, whole blocks
    int d_margin;      // how far a candidate's start may be off
    int d_reach;       // how much earlier the start may be, if a later span raised the candidate
    bool d_has_rivals; // no one repetition points at the start, so several matches may overlap
    float d_threshold;
    training_search d_search;
    window_check d_window_check{ d_layout };
    sample_history d_history;

    std::int64_t d_scanned = 0;
    std::vector<std::vector<gr_complex>> d_means; // [rx][ring of the last period's blocks]
    std::vector<std::vector<pair_sums>> d_sums;   // [rx][ring of the window's blocks]
    std::size_t d_mean_slot = 0;
    std::size_t d_sum_slot = 0;
    std::optional<candidate> d_rising;
    std::int64_t d_rise_end = 0;
    std::int64_t d_searched_to = std::numeric_limits<std::int64_t>::min();
    std::deque<candidate> d_candidates;
    std::optional<training_search::match> d_last;
    std::deque<frame> d_found;
};

} // namespace gr::vblast
