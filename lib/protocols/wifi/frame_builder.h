// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/ofdm/modulator.h"
#include "protocols/wifi/layouts.h"
#include "protocols/wifi/psdu_code.h"
#include "protocols/wifi/signal_code.h"
#include "protocols/wifi/signal_fields.h"

namespace gr::vblast::wifi {

// Makes the samples of a frame from its PSDU, field by field. All fields have the same power.
class frame_builder
{
public:
    frame_builder(int n_tx, int bandwidth, int primary, float level);

    int n_tx() const { return d_n_tx; }
    int bandwidth() const { return d_layouts.whole.bandwidth; }

    // A VHT PSDU comes without its final padding. The result is [tx][sample].
    std::vector<complex_vector> build(const rate& own, byte_vector psdu, unsigned seed);

private:
    void append(const known_symbol& symbol);
    void append_cells(const carrier_plan& carriers,
                      int index,
                      const complex_vector& cells,
                      int prefix_len);
    void append_legacy(const complex_vector& points, int first_index);
    void append_signal_b(const rate& own, const layout& shape, const vht_signal_b& signal);
    void append_data(const rate& own, const layout& shape, const complex_vector& points);
    void use_stream_shifts(int n_sts);

    int d_n_tx;
    int d_primary;
    float d_level;
    layouts d_layouts;
    modulator d_modulator;
    signal_code d_signal_code;
    psdu_code d_code;

    band d_where{};
    complex_vector d_factors; // [tx][fft_len], of the fields in hand
    std::vector<complex_vector> d_samples;
};

} // namespace gr::vblast::wifi
