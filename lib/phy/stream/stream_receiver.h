// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/stream/frame_order.h"
#include "phy/stream/job_queue.h"
#include "phy/stream/stretch_search.h"

namespace gr::vblast {

// Receives the frames in a stream on worker threads. The caller only stores samples and takes
// results. The workers run three kinds of job, in this order of urgency:
//   a frame's first pass; the search of a stretch, with its headers; a frame's further passes,
//   or the separation of frames that overlap.
// Unless it is live, add() waits while they are behind, and the results depend on the samples
// alone. A live receiver never waits. It drops the work that it has no time for, from the last kind
// up.
//
// What a worker throws is thrown again by add() and finish(), and by next() after the last result.
class stream_receiver
{
public:
    stream_receiver(std::unique_ptr<protocol> rules,
                    int n_rx,
                    int n_threads,
                    std::optional<double> max_freq_offset,
                    bool is_live = false);
    ~stream_receiver();

    // For the frames that are found in the samples from now on.
    frame_settings& settings() { return d_settings; }

    void add(std::vector<const gr_complex*> antennas, std::size_t count);
    void finish();
    bool has_pending() const;
    std::optional<frame_result> next(std::chrono::microseconds patience);
    // For any thread.
    dropped_work dropped() const;

private:
    using clock = sample_store::clock;
    using lock = std::unique_lock<std::mutex>;

    struct stretch {
        std::int64_t index;
        object_pool<stretch_search>::loan search;
        // Copies of the search's, which may be running.
        std::int64_t position;
        std::int64_t first_needed;
        bool has_work = true; // without more samples
        bool is_running = false;
        bool is_closed = false;
    };
    struct frame {
        std::int64_t stretch;
        std::unique_ptr<frame_job> job;
        clock::time_point deadline = {}; // for its further passes
    };
    using frame_list = std::list<frame>;

    // These need d_mutex.
    void submit(job_queue::kind which, std::function<void(lock&)> job);
    void schedule();
    bool may_search() const;
    std::int64_t backlog() const;
    void search(stretch& own, lock& held);
    void start_frame(const stretch& from, std::unique_ptr<frame_job> job, lock& held);
    void submit_first_pass(frame_list::iterator own);
    void pass_first(frame_list::iterator own, lock& held);
    void refine_one(lock& held);
    void separate(lock& held);
    void drop_late_refinements();
    void complete(frame_list& list, frame_list::iterator own);
    const frame_settings& settings_at(std::int64_t index) const;

    bool has_time_until(clock::time_point deadline);
    bool is_late(std::int64_t index, int times) const;
    object_pool<frame_receiver>::loan start_receiver(const frame_sync& sync, std::int64_t found_at);

    const std::unique_ptr<protocol> d_protocol;
    const known_part& d_known;
    const int d_n_rx;
    const int d_n_threads;
    const bool d_is_live;
    frame_settings d_settings;
    sample_store d_store;
    std::int64_t d_most_backlog;
    refiner_pool d_refiners;
    object_pool<frame_receiver> d_receivers;
    object_pool<stretch_search> d_searches;

    mutable std::mutex d_mutex;
    std::condition_variable d_progress; // for the caller
    bool d_awaits_room = false;
    std::map<std::int64_t, frame_settings> d_settings_from; // by sample
    std::list<stretch> d_stretches;                         // whose search has not ended
    std::int64_t d_n_stretches = 0;
    std::int64_t d_end = 0; // of the samples that jobs may use
    bool d_has_ended = false;
    frame_list d_first_passes; // waiting or running
    frame_list d_short;        // of samples, since the transmitter's clock is slow
    frame_list d_followers;    // of a frame that is not done, and that lays down their fields
    frame_list d_to_refine;
    int d_n_waiting = 0; // first passes
    int d_n_jobs = 0;
    episode_queue d_episodes;
    frame_order d_order;
    dropped_work d_dropped;
    std::int64_t d_skipped_until = 0;
    std::exception_ptr d_error;
    std::atomic<bool> d_is_stopping = false;
    job_queue d_jobs; // last, so that its threads end first
};

} // namespace gr::vblast
