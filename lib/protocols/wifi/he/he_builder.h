// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "protocols/wifi/he/signal_coder.h"
#include "protocols/wifi/he/unit_layouts.h"
#include "protocols/wifi/psdu_code.h"
#include "protocols/wifi/schedule.h"
#include "protocols/wifi/signal_code.h"
#include "protocols/wifi/symbol_window.h"

#include <deque>

namespace gr::vblast::wifi::he {

// Makes the samples of an HE frame, or of one station's part of it. All resource units have the
// same power on a carrier, and the antennas take each unit's streams in turn.
class he_builder
{
public:
    he_builder(unit_layouts& units, int n_tx, float level)
        : d_units(units), d_n_tx(n_tx), d_level(level)
    {
    }

    void build(schedule plan,
               const band& where,
               unsigned seed,
               symbol_window& window,
               const frame_memory& memory);

private:
    struct unit_in_use {
        user_group group;
        resource_unit unit;
        const carrier_plan* carriers;
        const complex_vector* factors; // [tx][fft_len]
    };

    const complex_vector& factors_for(unsigned streams);
    void start_symbol(int fft_len);
    void append(int fft_len, int prefix_len, int n_samples, int comb = 1);

    void append_legacy(const complex_vector& values, float gain, int repeats);
    void append_signal(const std::vector<complex_vector>& contents,
                       int first_symbol,
                       const std::vector<float>& edges);
    void append_preamble(const schedule& plan);
    void append_short_training(const frame_shape& shape);
    void append_training(const frame_shape& shape);
    void append_data(const schedule& plan, const std::vector<const std::uint8_t*>& bits);
    void put_cells(const unit_in_use& own, const gr_complex* cells);

    unit_layouts& d_units;
    int d_n_tx;
    float d_level;
    signal_code d_legacy_code;
    signal_coder d_coder;
    std::deque<psdu_code> d_codes; // by user
    // By width and streams, where no streams stand for the legacy fields.
    std::map<std::pair<int, unsigned>, complex_vector> d_factors;

    // Of the frame in hand.
    band d_where{};
    std::vector<unit_in_use> d_in_use;
    float d_gain = 0;      // of a carrier of the data
    complex_vector d_bins; // [tx][fft_len], in the FFT's order
    std::vector<gr_complex*> d_next;
    symbol_window* d_window = nullptr;
};

} // namespace gr::vblast::wifi::he
