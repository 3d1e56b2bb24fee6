// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/overlap/interference_watch.h"
#include "phy/stream/frame_job.h"
#include "phy/stream/sample_store.h"
#include "phy/sync/frame_finder.h"

#include <list>

namespace gr::vblast {

// Finds the frames that start in one stretch of a stream, reads their headers, and notes which of
// them overlap. Between them, it watches for interference. It starts a little before the stretch,
// and goes on after it until its last frame ends, so it needs nothing from its neighbours. All its
// choices are made by the samples' indices, so neither the size of the calls nor the threads change
// a result.
class stretch_search
{
public:
    // Lends a receiver that has started on a frame, which was found at the given sample.
    using receiver_source =
        std::function<object_pool<frame_receiver>::loan(const frame_sync&, std::int64_t found_at)>;

    stretch_search(const known_part& known,
                   int n_rx,
                   std::optional<double> max_freq_offset,
                   receiver_source receivers);

    // Each stretch repeats about 2% of its neighbours' search.
    static std::int64_t length(const known_part& known)
    {
        return 16 * std::int64_t{ frame_finder::longest_delay(known) };
    }
    // It reads this far before its start, to know a frame whose later training lies in the stretch.
    static int lead(const known_part& known) { return 4 * (known.length + known.symbol_len()); }
    // Neighbours may time one frame differently. So each also takes the frames that start up to
    // this far into the next, where they are dropped if they are found again.
    static int overlap(const known_part& known) { return known.fft_len; }

    void start(std::int64_t begin);

    // Searches on, until it has a frame whose samples have all come or which has ended before its
    // data, or until it has taken a chunk. The stream has ended if `is_final`.
    std::unique_ptr<frame_job> advance(const sample_store& store, std::int64_t end, bool is_final);
    // Whether advance() has anything to do.
    bool can_advance(std::int64_t end, bool is_final) const;
    // Ends the search at once. advance() then gives the open frames without their receivers.
    void abandon();

    std::int64_t position() const { return d_position; }
    // No sample before this is needed, for the search or for the frames that it has yet to give.
    std::int64_t first_needed() const;
    // How many frames the stretch has, once that is known.
    std::optional<int> n_frames() const
    {
        return d_is_closed ? std::optional(d_n_frames) : std::nullopt;
    }
    bool is_done() const;
    // How many it has so far, and a sample before which no further one starts.
    std::pair<int, std::int64_t> horizon() const;

private:
    using job_list = std::list<std::unique_ptr<frame_job>>;
    static constexpr int foreign = -1; // the serial of a neighbour's frame

    bool take_step();
    bool watch_until(std::int64_t end);
    void open(found_frame found);
    void read_next(job_list::iterator own);
    job_list::iterator cut(job_list::iterator own, std::int64_t end);
    job_list::iterator release(job_list::iterator own);

    const known_part& d_known;
    const receiver_source d_receivers;
    frame_finder d_finder;
    interference_watch d_watch;
    std::int64_t d_begin = 0;
    std::int64_t d_end = 0;
    std::int64_t d_position = 0; // the end of the samples that were taken
    bool d_has_steps = false;    // in those samples
    bool d_is_flushed = false;
    bool d_is_closed = false;
    int d_n_frames = 0;
    job_list d_open; // in the order of their starts
    job_list d_ready;
    std::vector<const gr_complex*> d_antennas;
};

} // namespace gr::vblast
