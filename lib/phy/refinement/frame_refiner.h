// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/frame_reader.h"
#include "phy/refinement/frame_model.h"

namespace gr::vblast {

// Looks again at a frame that failed, or that has no check. Each pass fits a frame_model to what
// the last one believed, and detects again, with the decoder's LLRs as priors if there is a code.
// What a pass does never depends on how many are allowed, so more of them lose no frame.
class frame_refiner
{
public:
    // Puts one of a field's symbols, and then its image, on each antenna. The symbols are asked for
    // in order, from a training field on. False if the samples are not there.
    using symbol_source = std::function<bool(const field& part,
                                             int symbol,
                                             const std::vector<gr_complex*>& values,
                                             const std::vector<gr_complex*>& images)>;

    explicit frame_refiner(int n_rx);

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
                int most_passes,
                frame_data& result);
    const frame_detector& detection() const { return d_detector; }

private:
    bool load(frame_reader& reader, const symbol_source& source, int advance);
    void load_points(frame_reader& reader);
    double set_soft_symbols(const std::vector<float>& llr, codec& code);
    void detect(int symbol, const float* prior);
    void detect_all(const std::string& method, bool with_priors);
    bool start_afresh(const std::string& method, bool nulls);
    void measure(const std::string& method, frame_measurements& measured);

    int d_n_rx;
    frame_model d_model;
    frame_detector d_detector;
    frame_detector d_predictor; // of the SINR
    field d_field;              // the one that is not known
    int d_n_bits = 1;
    bool d_has_check = false;
    bool d_has_code = false;
    std::vector<float> d_posteriors; // LLRs, from all that the last pass knew
    std::vector<float> d_last_llr;
    complex_vector d_decisions;
    complex_vector d_soft;
};

} // namespace gr::vblast
