// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/frame_detector.h"
#include "phy/tracking/channel_tracker.h"
#include "phy/tracking/header_cfo.h"
#include "phy/tracking/sender_offsets.h"

#include <map>
#include <utility>

namespace gr::vblast {

// Makes one pass over a frame's symbols, field by field as the protocol names them: estimates the
// channel, reads the headers, and tracks and detects the data. It says which symbol it wants
// next, and does not care where that comes from.
class frame_reader
{
public:
    enum class progress {
        preamble, // training and headers
        pending,  // until follow()
        data,
        done,
        failed, // a header was not valid, or the protocol named no data
    };

    frame_reader(std::unique_ptr<protocol> rules, int n_rx);

    // Without `soft`, it detects only as much as tracking needs, and leaves the rest to others.
    void start(const std::string& method, bool soft);
    // Once the headers are read: goes to the training of one of the frame's parts. Refinement needs
    // a pass that goes by that training alone, without the midambles.
    void start_part(int part, bool uses_midambles);
    void follow(const earlier_frame& earlier, std::int64_t start);
    progress state() const { return d_progress; }
    const field& current_field() const { return d_field; }
    int symbols_taken() const { return d_count; } // of that field

    // These are the current field and its next symbol, but for a midamble.
    const field& wanted_field() const { return d_midamble ? *d_midamble : d_field; }
    int wanted_symbol() const { return d_midamble ? d_n_windows : d_count; }
    symbol_place wanted() const { return wanted_field().place(wanted_symbol()); }
    // Where the wanted symbol is to be put, by antenna, FFT-shifted.
    const std::vector<gr_complex*>& input() const { return d_input; }
    void take();

    bool has_channel() const { return d_estimate != nullptr; }
    const channel_estimate& estimate() const { return *d_estimate; }
    const training_field& trained_by() const { return *d_trained_by.training; }
    const field& training() const { return d_trained_by; }
    // That of the frame's first training.
    const channel_estimator& first_estimator() const
    {
        return d_estimators.at(&d_protocol->known().training).estimator;
    }
    bool may_smooth() const { return d_trained_by.may_smooth; }
    // The last header that was read since that training, if its `carriers` are set, and its points.
    const field& last_header() const { return d_last_header; }
    const complex_vector& header_points() const { return d_header_points; }
    // After a header has failed: goes on if these values for protocol::read_header() do better.
    void retry_header(const complex_vector& soft);
    bool has_header() const { return d_has_header; }
    // A carrier offset that the first training's headers revealed, and that is worth starting again
    // for. In radians per sample, or 0.
    double cfo_by_header() const { return d_cfo_by_header; }

    // Longer symbols than the first training's suffer from the least offset. As their training
    // comes up, this gives the headers' estimate of it, once, for the caller to take out.
    double take_retuning() { return std::exchange(d_retuning, 0); }

    protocol& rules() { return *d_protocol; }
    const channel_tracker& tracker() const { return d_tracker; }
    // Whether the last data symbol brought a new tracker().state().
    bool state_is_new() const { return d_state_is_new; }
    // For a frame whose data ends early.
    void cut() { d_detector.keep_symbols(d_count); }
    const frame_detector& detection() const { return d_detector; }
    // Needs a channel. The start, and the offset that was taken out, are the caller's to add.
    // See channel_tracker::snr() for `idle_noise`.
    frame_measurements measure(float idle_noise = 0) const;

private:
    struct known_training {
        channel_estimator estimator;
        std::shared_ptr<const void> owner;
    };

    void enter_next_field();
    void set_fft_len(int fft_len);
    void keep_window(const field& training, int window);
    void estimate_channel();
    void take_midamble();
    void take_stream_header();
    void learn_from_header();
    void take_training();
    void take_header();
    void conclude_header(const complex_vector& soft);
    void take_data();

    std::unique_ptr<protocol> d_protocol;
    int d_n_rx;
    int d_fft_len = 0; // of the field in hand
    std::map<const training_field*, known_training> d_estimators;
    const channel_estimate* d_estimate = nullptr;
    field d_trained_by;
    channel_tracker d_tracker;
    header_cfo d_header_cfo;
    sender_offsets d_senders;
    frame_detector d_detector;
    std::string d_method;
    bool d_soft = true;

    progress d_progress = progress::done;
    field d_field;
    int d_count = 0;
    bool d_has_header = false;
    double d_cfo_by_header = 0;
    bool d_can_retune = false;
    double d_retuning = 0;
    bool d_uses_midambles = true;
    std::optional<field> d_midamble; // while one is read
    int d_n_windows = 0;             // of it, so far
    bool d_state_is_new = false;
    complex_vector d_symbol; // [rx][fft_len]
    std::vector<gr_complex*> d_input;
    complex_vector d_training;                    // [rx][window][fft_len]
    std::vector<complex_vector> d_header_symbols; // as received
    std::vector<complex_vector> d_header_aligned;
    complex_vector d_header_soft;
    complex_vector d_header_points;
    field d_last_header;
    bool d_has_unlearned = false; // the tracker has yet to see that header's errors
};

// The power that a channel, [rx][tx][fft_len], brings to each antenna, in dB.
std::vector<float> levels_of(const complex_vector& channel, int n_rx, int fft_len);

} // namespace gr::vblast
