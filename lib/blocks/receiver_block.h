// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "blocks/radio_time.h"
#include "blocks/warnings.h"

#include <gnuradio/block.h>
#include <gnuradio/vblast/received_frame.h>

#include <chrono>
#include <mutex>

namespace gr::vblast {

// A block that feeds samples to a receiver whose frames are decoded on other threads. It goes on
// publishing them while no samples come, and its message ports end together.
//
// The scheduler calls a block without outputs only while it has input. So the last sample that the
// receiver has seen is left unconsumed, which keeps the calls coming while workers finish a frame,
// and brings one more when the stream ends.
class receiver_block : virtual public gr::block
{
public:
    bool start() override;
    bool stop() override;
    void forecast(int noutput_items, gr_vector_int& ninput_items_required) override;
    int general_work(int noutput_items,
                     gr_vector_int& ninput_items,
                     gr_vector_const_void_star& input_items,
                     gr_vector_void_star& output_items) override;

protected:
    explicit receiver_block(bool is_live);

    virtual void take_samples(const std::vector<const gr_complex*>& antennas, int count) = 0;
    virtual void end_stream() = 0;
    virtual dropped_work dropped() const = 0;
    // Whether frames may come without more samples.
    virtual bool has_pending() const = 0;
    // Publishes those that are ready, waiting this long for the first.
    virtual void publish_frames(std::chrono::microseconds patience) = 0;

    // For a block with stream outputs. No samples are taken while output waits.
    virtual bool has_output() const { return false; }
    virtual int put_output(int, const gr_vector_void_star&) { return 0; }

    // For a source that sends no rx_rate. Call it before the flowgraph starts.
    void set_clock_rate(double sample_rate) { d_clock.set_rate(sample_rate); }
    // For a receiver that works at one rate only. It warns of a tag rx_rate that gives another.
    void require_rate(double sample_rate);
    // `rest` with the radio's time and frequency for a frame, if they are known. Both indices count
    // the samples that the receiver has taken: the frame's first, and one of its training.
    pmt::pmt_t with_radio_tags(std::int64_t start, std::int64_t timed_at, const pmt::pmt_t& rest);
    // The same time in seconds or, if no radio has told it, the time since the first sample.
    double seconds_at(std::int64_t start, std::int64_t timed_at)
    {
        return d_clock.seconds_at(start, timed_at);
    }
    // Called when the stream has ended and its last frame is published.
    virtual void on_last_frame() {}
    bool is_live() const { return d_is_live; }
    // What the receiver has thrown, which ends the block, or "".
    std::string failure() const;

private:
    void receive(const gr_vector_int& ninput_items, const gr_vector_const_void_star& input_items);
    void wait_for_input(std::chrono::microseconds patience);
    void fail(const std::exception& error);
    void log_dropped(bool is_last);
    void take_time_tags(std::uint64_t first, int count);
    void check_rate();
    std::size_t count_waiting_messages();
    void wait_for_listeners();

    const bool d_is_live;
    std::vector<const gr_complex*> d_inputs;
    sample_clock d_clock;
    double d_required_rate = 0;
    std::vector<tag_t> d_tags;
    std::int64_t d_n_taken = 0;
    warnings d_warnings;
    int d_held = 0; // 1 once a sample has been left
    std::uint64_t d_held_index = 0;
    bool d_is_flowing = false; // samples came in the last call
    bool d_ended = false;
    bool d_saw_gap = false;
    dropped_work d_logged;
    std::chrono::steady_clock::time_point d_next_log;
    mutable std::mutex d_failure_mutex;
    std::string d_failure;
};

} // namespace gr::vblast
