// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/refinement/frame_model.h"
#include "phy/refinement/progress_watch.h"

namespace gr::vblast {

// The turbo receiver, for a frame that failed or that has no check (Wang and Poor, "Iterative
// (Turbo) Soft Interference Cancellation and Decoding for Coded CDMA"). Each pass takes
//   posterior LLRs = scale (detector's LLRs + decoder's extrinsic LLRs),
// makes soft symbols of them, fits a frame_model to those, detects again with them as priors, and
// decodes. It works only on the symbols whose bits have failed, and on their neighbours. What a
// pass does never depends on how many are allowed, so more of them lose no frame.
class frame_refiner
{
public:
    // Puts one of a field's symbols, and its image if that is asked for, on each antenna. The
    // symbols are asked for in order, from a training field on. False if the samples are not there.
    using symbol_source = std::function<bool(const field& part,
                                             int symbol,
                                             const std::vector<gr_complex*>& values,
                                             const std::vector<gr_complex*>* images)>;

    explicit frame_refiner(int n_rx);

    // About the most bytes that refine() takes, for a reader that is done.
    static std::size_t memory_for(const frame_reader& reader);

    // For a reader whose header failed: new values for protocol::read_header(), or none.
    const complex_vector&
    reread_header(frame_reader& reader, const symbol_source& source, int advance);

    // For a reader that is done. `result` holds the first pass's, and is brought up to date but
    // for its estimates and LLRs; returns whether detection() has newer ones. Its freq_offset
    // counts from the offset that the source has taken out.
    bool refine(frame_reader& reader,
                const symbol_source& source,
                int advance,
                const std::string& method,
                prospects outlook,
                const std::function<bool(int n_done)>& may_pass,
                frame_data& result);
    const frame_detector& detection() const { return d_detector; }

private:
    bool load(frame_reader& reader, const symbol_source& source, int advance);
    void load_points(frame_reader& reader);
    void choose_symbols(const codec& code);
    bool narrow_down(codec& code);
    double find_posteriors(const std::vector<float>& llr, codec& code);
    void set_soft_symbols();
    void fit_model(codec& code, const std::string& method, progress_watch& watch);
    std::size_t llrs_per_symbol() const { return d_last_llr.size() / d_field.size(); }
    void detect(int row, const float* prior);
    void detect_pair(int row, const float* prior);
    void detect_all(const std::string& method, bool with_priors);
    std::function<void(int row)> fresh_decisions(const std::string& method);
    int start_of_longest_failure() const;
    void measure(const std::string& method, frame_measurements& measured);

    int d_n_rx;
    frame_model d_model;
    frame_detector d_detector;
    frame_detector d_predictor;    // of the SINR
    field d_field;                 // the one that is not known
    std::vector<bool> d_is_active; // by its symbol: whether it is still worked on
    int d_stretch = 1; // its FFT's length over the known part's, whose spacing offsets are given in
    bool d_has_tracked = false;
    int d_tracked_from = 0; // a row of the grid
    bool d_has_nulled = false;
    int d_n_bits = 1;
    bool d_has_check = false;
    bool d_has_code = false;
    std::vector<float> d_posteriors; // LLRs, from all that the last pass knew
    std::vector<float> d_last_llr;
    std::vector<float> d_extrinsic;
    complex_vector d_decisions;
    complex_vector d_soft;
    channel_state d_first_state; // of a pair
    complex_vector d_second_taps;
    complex_vector d_second_received;
    std::vector<float> d_pair_prior;
};

} // namespace gr::vblast
