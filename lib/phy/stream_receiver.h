// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/frame_receiver.h"
#include "phy/job_queue.h"
#include "phy/sync/frame_finder.h"

#include <chrono>

namespace gr::vblast {

// Finds the frames in a stream, gives each its own frame_receiver, settles what happens where they
// overlap, and puts their results out in order. The caller's thread finds frames and reads up to
// their data; the data goes to worker threads. All choices are made by the samples' indices, so
// neither the size of the calls nor the threads change a result.
class stream_receiver
{
public:
    stream_receiver(std::unique_ptr<protocol> rules,
                    int n_rx,
                    int n_threads,
                    std::optional<double> max_freq_offset);

    // For the frames that are found from now on.
    frame_settings& settings() { return d_settings; }

    void add(std::vector<const gr_complex*> antennas, std::size_t count);
    void finish();
    bool has_pending() const;
    std::optional<frame_result> next(std::chrono::microseconds patience);

private:
    struct frame {
        frame(found_frame found, int n_rx) : found(std::move(found)), later(n_rx) {}

        // It waits for samples, is with a worker, or has neither and is done.
        bool is_open() const { return receiver && !job.valid(); }

        found_frame found;
        std::unique_ptr<frame_receiver> receiver;
        std::future<void> job;
        sample_stretch later; // what follows the planned end, in case the clock is slow
        std::int64_t later_end = 0;
        bool can_be_cut = true;
        bool is_overlapped = false;
        std::optional<frame_result> result;
    };
    // The last frame that was good, in which there cannot be another.
    struct claim {
        found_frame found;
        std::int64_t end;
        bool is_checked;
    };

    void reset_stream();
    void advance();
    void open(found_frame found);
    void step(frame& own);
    void dispatch(frame& own);
    void cut(frame& own, std::int64_t end);
    void close(frame& own);
    void collect(frame& own);
    bool is_real(const frame& own) const;
    void deliver(bool waits_for_oldest);

    std::unique_ptr<protocol> d_protocol;
    const known_part& d_known;
    int d_n_rx;
    std::optional<double> d_max_freq_offset;
    frame_settings d_settings;
    std::int64_t d_end = 0; // of the samples that frames may use
    std::optional<frame_finder> d_finder;
    std::deque<frame> d_frames;
    std::deque<frame_result> d_results;
    std::optional<claim> d_claim;
    refiner_pool d_refiners{ d_n_rx };
    std::vector<std::unique_ptr<frame_receiver>> d_idle;
    job_queue d_jobs; // last, so that its threads end first
};

} // namespace gr::vblast
