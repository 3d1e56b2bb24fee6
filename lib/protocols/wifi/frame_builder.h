// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/ofdm/cell_modulator.h"
#include "phy/ofdm/modulator.h"
#include "protocols/wifi/he/he_builder.h"
#include "protocols/wifi/layouts.h"
#include "protocols/wifi/psdu_code.h"
#include "protocols/wifi/signal_code.h"
#include "protocols/wifi/vht_signal_b_code.h"

namespace gr::vblast::wifi {

// The bits of a frame that neither its mode nor its PSDU settles.
struct free_bits {
    std::uint64_t legacy_signal = 0;
    std::uint64_t later_signal = 0; // HT-SIG or VHT-SIG-A
    unsigned seed = 0;
    unsigned service = 0; // that field's second byte
};

// Makes the samples of a frame from its PSDU, field by field. All fields have the same power.
class frame_builder
{
public:
    frame_builder(int n_tx, int bandwidth, int primary, float level);

    int n_tx() const { return d_n_tx; }
    int bandwidth() const { return d_layouts.whole.bandwidth / d_layouts.slowdown; }

    void set_window(int nanoseconds);

    // A VHT PSDU comes without its final padding.
    void build(const rate& own, byte_vector psdu, unsigned seed, const frame_memory& memory);
    // With every choice made. `length` is that of a VHT PSDU before its final padding.
    void build_as(const rate& own,
                  const data_size& size,
                  const free_bits& chosen,
                  const byte_vector& psdu,
                  int length,
                  const frame_memory& memory);
    // Of HE, or of multi-user VHT.
    void build(schedule plan, unsigned seed, const frame_memory& memory);

private:
    using antenna_samples = std::vector<complex_vector>; // [tx][sample]

    // The legacy part of a frame, or the HT or VHT part that follows it. It starts with training
    // that is the same in every frame.
    struct part {
        const carrier_plan& carriers;
        int training_symbol_len;
        antenna_samples training;
        cell_modulator symbols;
    };

    struct coded_user {
        rate own;
        const std::uint8_t* bits;
    };

    part& part_of(format kind, int n_sts);
    antenna_samples modulate(const std::vector<known_symbol>& symbols,
                             const complex_vector& factors);

    void start(const wifi_mode& mode,
               int preamble_time,
               int n_symbols,
               std::uint64_t signal,
               const frame_memory& memory);
    void append_training(const part& own);
    void append_symbol(part& own, int index, const gr_complex* points, int prefix_len);
    void append_legacy(const complex_vector& points, int first_index);
    void append_data(const std::vector<coded_user>& users, part& mimo, int n_symbols);

    int d_n_tx;
    int d_primary;
    float d_level;
    layouts d_layouts;
    modulator d_modulator; // of the training
    fft_plan d_ifft;
    std::map<std::tuple<int, format, int>, part> d_parts; // by width, kind and streams
    signal_code d_signal_code;
    vht_signal_b_code d_signal_b_code;
    std::array<psdu_code, most_streams> d_codes; // by user
    symbol_window d_window;
    he::he_builder d_he;

    // Of the frame in hand.
    band d_where{};
    std::vector<gr_complex*> d_rows;
    std::vector<gr_complex*> d_next; // where each antenna's next sample goes
};

} // namespace gr::vblast::wifi
