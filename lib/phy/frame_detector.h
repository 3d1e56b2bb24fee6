// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/protocol.h"
#include "phy/space_time_code.h"
#include "phy/tracking/channel_state.h"
#include "phy/tracking/point_statistics.h"

#include <gnuradio/vblast/detector.h>
#include <gnuradio/vblast/received_frame.h>

namespace gr::vblast {

// The detector, fitted to a data field. It keeps what comes out, and is the source of the
// frame's SINR and EVM.
class frame_detector
{
public:
    explicit frame_detector(int n_rx);

    // Without `soft` there are no LLRs, and only the last symbol's estimates are kept.
    void start(const field& data, const std::string& method, bool soft, bool needs_fit);
    void set_channel(const channel_state& state) { set_channel(state, state.taps); }
    // With other taps for the second symbol of a space-time pair.
    void set_channel(const channel_state& state, const complex_vector& second_taps);

    // `received` is [rx][cell] and `decisions` [tx][cell]. `prior` is laid out as one
    // symbol's LLRs, or as the columns of a stacked_pair. A symbol may be detected again.
    void detect(int symbol,
                const gr_complex* received,
                gr_complex* decisions,
                const float* prior = nullptr);
    // False for the first of a space-time pair, which is detected along with the second.
    bool decides(int symbol) const { return d_field.n_paired == 0 || symbol % 2 == 1; }
    // Counts the symbol that was last detected, once.
    void accept(const gr_complex* decisions);

    // Drops what is held beyond so many symbols. Until the last is detected, that may be an earlier
    // frame's, which spares clearing the memory.
    void keep_symbols(int count);

    // Takes over another's estimates and LLRs, for the symbols that it will not detect itself.
    void copy_results(const frame_detector& other)
    {
        d_estimates = other.d_estimates;
        d_llr = other.d_llr;
    }

    const complex_vector& estimates() const { return d_estimates; } // [symbol][tx][data carrier]
    const std::vector<float>& llr() const { return d_llr; }         // and [bit]
    // Of one stream; 0 if it is silent. In llr(), every point has room for the most of any.
    int bits_per_point(int tx) const;
    const point_statistics& statistics() const { return d_statistics; }
    // The mean squared error of each accepted symbol's estimates.
    const std::vector<float>& symbol_errors() const { return d_symbol_errors; }
    void measure(frame_measurements& measured) const;

private:
    int n_streams() const { return d_field.carriers->n_tx() - d_field.n_paired; }
    void take_constellations(const field& data);
    void unstack(gr_complex* decisions);

    int d_n_rx;
    detector d_detector;
    detector_settings d_settings;
    bool d_settings_are_new = true;
    field d_field;
    int d_bits = 1;
    int d_symbol = 0;
    view<const gr_complex> d_input;
    detector_output d_output;
    complex_vector d_estimates;
    std::vector<float> d_llr;
    std::vector<float> d_sinr; // [tx][data carrier]
    point_statistics d_statistics;
    std::vector<float> d_symbol_errors;
    stacked_pair d_pair;
    complex_vector d_pair_decisions; // [symbol of the pair][stream][cell]
};

// Of a frame whose symbols all came.
frame_status status_of(verdict outcome, const point_statistics& points);

// Refuses a name that the detector does not know.
void check_method(const std::string& method);

} // namespace gr::vblast
