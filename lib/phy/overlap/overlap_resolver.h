// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/frame_receiver.h"
#include "phy/overlap/frame_canceller.h"
#include "phy/overlap/whitener.h"
#include "phy/sync/frame_finder.h"

#include <list>

namespace gr::vblast {

// Separates the senders in an episode: a run of samples in which frames overlap each other, or
// interference. It is V-BLAST between frames. A frame that has passed is made again and subtracted,
// and what remains is searched. A frame that has failed is tried in these ways, the cheapest first,
// and anew whenever more of what overlaps it has gone:
//   1. as the samples now are;
//   2. with the other senders nulled, by a whitener from the samples before it, or after it;
//   3. with its own likeliest bits subtracted while the other frames are fitted again;
//   4. as in 1 and 2, with further passes.
class overlap_resolver
{
public:
    overlap_resolver(std::unique_ptr<protocol> rules,
                     int n_rx,
                     std::optional<double> max_freq_offset,
                     refiner_pool& refiners);

    // It needs this many samples before the first frame and after the last.
    static int margin(const known_part& known)
    {
        return whitener::learning_length(known) + 2 * known.length;
    }

    // The samples before `clear_from` belong to earlier frames.
    void start(std::int64_t begin, std::int64_t clear_from, const frame_settings& settings);
    // They start at `begin`. The caller adds to them.
    sample_stretch& samples() { return d_rest; }
    void add_frame(const frame_sync& sync, frame_result result, bool is_refined);
    // See interference_watch.
    void add_onset(std::int64_t start);

    // Of the last frame that it knows of.
    std::int64_t end() const { return d_end; }
    // The samples from `clear_until` on belong to later frames. It asks before each step whether it
    // may. False if it has found a frame that ends later, and `may_wait` for its samples.
    bool run(std::int64_t clear_until, bool may_wait, const std::function<bool()>& may_go_on);
    // By their starts: the frames that were added, and those that it has found from `first` to
    // `end` and that have proved themselves.
    std::vector<frame_result> take_results(std::int64_t first, std::int64_t end);

private:
    enum step : std::uint8_t {
        plain,
        whitened_before,
        whitened_after,
        refitted,
        refined,
        refined_before,
        refined_after,
        given_up,
    };
    struct entry {
        std::int64_t start;
        std::optional<frame_sync> sync;     // none for an onset
        std::optional<frame_result> result; // likewise
        sample_stretch image;               // what has been subtracted for it
        bool was_added = false;
        bool is_refined = false; // on the samples as they now are
        bool wants_subtraction = false;
        bool was_refitted = false;
        int next = plain;

        std::int64_t end() const { return result ? result->last_sample() : start; }
        bool is_good() const { return result && result->is_checked; }
        bool overlaps(const entry& other) const
        {
            return &other != this && start < other.end() && other.start < end();
        }
    };
    // The samples as one attempt sees them.
    struct view {
        const entry* restored; // whose image is added back
        const whitener* filter;
        bool refines;
    };

    entry* next_entry();
    void take_step(entry& own);
    bool learn(const entry& own, bool is_after);
    void subtract(entry& own);
    void cancel(entry& own);
    void fill(const view& seen, std::int64_t end, sample_stretch& out);
    bool search(const view& seen, std::int64_t first, std::int64_t end, entry* sought);
    void receive(const view& seen, const found_frame& found, entry* sought);
    void keep(const view& seen, const found_frame& found, frame_result result, entry* sought);

    const std::unique_ptr<protocol> d_protocol;
    const known_part& d_known;
    frame_finder d_finder;
    frame_receiver d_receiver;
    frame_canceller d_canceller;
    whitener d_whitener;

    frame_settings d_settings;
    sample_stretch d_rest; // less the images
    sample_stretch d_restored;
    sample_stretch d_chunk;
    std::list<entry> d_entries;
    std::int64_t d_end = 0;
    std::int64_t d_clear_from = 0;
    std::int64_t d_clear_until = 0;
    bool d_may_wait = false;
    bool d_must_wait = false;
    const std::function<bool()>* d_may_go_on = nullptr;
};

} // namespace gr::vblast
