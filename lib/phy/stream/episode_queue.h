// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/overlap/overlap_resolver.h"
#include "phy/stream/frame_job.h"
#include "phy/stream/sample_store.h"

namespace gr::vblast {

// The last stage of a stream's frames, which come in order. Most go straight through. One that
// shows signs of another sender starts an episode, which all frames that start before its end join.
// Those wait for the overlap_resolver, and later frames wait behind them. Who joins is decided by
// the samples' indices alone.
class episode_queue
{
public:
    using resolver_source = std::function<std::unique_ptr<overlap_resolver>()>;
    using settings_source = std::function<const frame_settings&(std::int64_t start)>;

    episode_queue(const known_part& known,
                  const sample_store& store,
                  resolver_source resolvers,
                  settings_source settings);

    void add(std::unique_ptr<frame_job> own);
    // No frame that is yet to be added starts before `horizon`, and the store's samples may be used
    // up to `end`. True if it is time for work(), and then for conclude().
    bool advance(std::int64_t horizon, std::int64_t end, bool has_ended);
    // The only one that may run beside the others. False if it had to give up.
    bool work(const std::function<bool()>& may_go_on);
    void conclude();

    // Of the samples that the episode in hand has.
    std::int64_t episode_end() const { return d_episode->samples_end; }
    std::int64_t first_needed(std::int64_t horizon) const;
    void restart();
    std::deque<frame_result>& results() { return d_results; }
    const std::deque<frame_result>& results() const { return d_results; }

private:
    struct episode {
        frame_settings settings;
        std::int64_t begin;
        std::int64_t end; // of its frames
        std::int64_t samples_end = 0;
        std::int64_t clear_until = 0;
        std::vector<std::unique_ptr<frame_job>> joined = {}; // since the last work()
        int n_frames = 0;
        bool may_wait = true;
        bool has_begun = false;
        bool is_running = false;
        bool is_done = false;
    };

    bool starts_episode(const frame_job& own) const;
    void pass_on();
    void deliver(frame_result result);

    const known_part& d_known;
    const sample_store& d_store;
    const resolver_source d_resolvers;
    const settings_source d_settings;
    const int d_margin;
    const std::int64_t d_longest; // episode
    std::unique_ptr<overlap_resolver> d_resolver;
    std::deque<std::unique_ptr<frame_job>> d_waiting;
    std::optional<episode> d_episode;
    std::optional<std::int64_t> d_last_start; // of the frames that were delivered
    std::int64_t d_last_end = 0;
    std::deque<frame_result> d_results;
};

} // namespace gr::vblast
