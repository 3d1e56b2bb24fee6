// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/ofdm/demodulator.h"
#include "phy/refinement/refiner_pool.h"

namespace gr::vblast {

struct frame_settings {
    std::string method = "osic";
    int passes = default_passes;
    bool keep_estimates = false;
    bool keep_llr = false;
    bool separate = true;

    bool separates() const { return separate && passes > 1; }
    bool operator==(const frame_settings& other) const
    {
        return method == other.method && passes == other.passes &&
               keep_estimates == other.keep_estimates && keep_llr == other.keep_llr &&
               separate == other.separate;
    }
};

struct frame_result : frame_data {
    std::any contents;        // the protocol's; empty if the last field was not reached
    std::int64_t end = 0;     // of the samples that were read
    bool is_checked = false;  // the payload passed a CRC
    bool has_header = false;  // a header passed its own
    float point_evidence = 0; // see point_statistics
    std::size_t n_passed = 0; // see codec
    int fft_len = 0;          // of measured.channel
    std::int64_t announced_end = 0;
    bool shows_other_sender = false; // see disturbance.h
    bool has_later_header = false;   // it failed, and another frame's header came before its end
    std::shared_ptr<const earlier_frame> followed; // if it could not be read without that
    // Of a frame with several parts, those after the first. is_checked and n_passed count all.
    std::vector<frame_data> later_parts;

    std::int64_t last_sample() const { return std::max(end, announced_end); }
    int n_parts() const { return 1 + static_cast<int>(later_parts.size()); }
    frame_data& part(int index) { return index == 0 ? *this : later_parts.at(index - 1); }
    const frame_data& part(int index) const
    {
        return index == 0 ? *this : later_parts.at(index - 1);
    }
};

// One frame's samples in, its result out. It keeps the samples, and so can look at them twice.
// Frames are independent: each of these objects may work on another thread.
class frame_receiver
{
public:
    frame_receiver(std::unique_ptr<protocol> rules, int n_rx, refiner_pool& refiners);

    void start(const frame_sync& sync, const frame_settings& settings);
    // They run from the frame's start. The caller adds to them.
    sample_stretch& samples() { return d_samples; }
    // The next call of read() takes the samples before this one.
    std::int64_t needs() const;

    // Before the data, it reads a symbol, which is quick. Then it reads all that is left. If the
    // transmitter's clock turns out to be slow, that takes a few more samples and another call.
    void read();
    // The frame ends at this sample, short of its length. The next read() is the last.
    void cut(std::int64_t end) { d_cut_at = end; }

    bool has_header() const { return d_reader.has_header(); }
    // Whether training comes next.
    bool is_training() const { return d_reader.current_field().what == field::kind::training; }
    bool is_at_data() const
    {
        return d_reader.state() != frame_reader::progress::preamble && !d_done;
    }
    // These hold from then on.
    bool has_check() { return d_reader.rules().data_codec().has_check(); }
    std::int64_t planned_end() const { return d_planned_end; }
    // Keeps what has passed in an earlier attempt, which must last until this one is done.
    void recall(const frame_result& attempt) { d_recalled = &attempt; }
    // Where the frame ends, as far as is known so far.
    std::int64_t announced_end();
    std::int64_t data_start() const { return d_sync.start + d_reader.current_field().first.offset; }
    const frame_settings& settings() const { return d_settings; }

    // If so, it must be given the frame before it ahead of the next read().
    bool awaits_earlier() const
    {
        return d_reader.state() == frame_reader::progress::pending && !d_earlier;
    }
    void follow(earlier_frame earlier)
    {
        d_earlier = std::make_shared<const earlier_frame>(std::move(earlier));
    }

    // With its first pass.
    bool is_done() const { return d_done; }
    // Whether further passes are allowed, fit in memory, and might help.
    bool wants_refinement() const { return d_refinement_bytes > 0; }
    // Makes them, and asks before each whether it may.
    void refine(const std::function<bool()>& may_go_on);
    // None for a frame that was cut within its first training.
    std::optional<frame_result> take_result() { return std::move(d_result); }

private:
    void restart();
    bool transform(const field& part,
                   int symbol,
                   const std::vector<gr_complex*>& values,
                   const std::vector<gr_complex*>* images);
    bool read_symbol();
    void read_preamble();
    void retune();
    std::int64_t end_of(const field& part, int symbol) const;
    frame_refiner::symbol_source source_from_start();
    void look_again_at_header();
    bool read_preamble_again(const frame_sync& sync);
    void reach_data();
    bool read_data();
    void conclude();
    void confirm_other_sender();
    void read_part(int part, bool uses_midambles);
    void take_part(int part);
    bool is_harmed_by_sfo();
    void decode(int part);
    void complete(int part, const frame_detector& detection);

    frame_reader d_reader;
    refiner_pool& d_refiners;
    demodulator d_demodulator;
    sample_stretch d_samples;
    frame_sync d_sync;
    frame_settings d_settings;
    std::int64_t d_planned_end = 0; // by the header; before that, of the symbol in hand
    std::optional<std::int64_t> d_cut_at;
    bool d_has_retuned = false;
    bool d_done = true;
    std::shared_ptr<const earlier_frame> d_earlier;
    const frame_result* d_recalled = nullptr;
    std::vector<std::size_t> d_n_passed;                // by part
    std::vector<std::pair<int, prospects>> d_to_refine; // parts
    std::size_t d_refinement_bytes = 0;                 // 0 if it wants none
    std::optional<frame_result> d_result;
};

} // namespace gr::vblast
