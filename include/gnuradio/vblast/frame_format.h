// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/gr_complex.h>
#include <gnuradio/vblast/api.h>

#include <string>
#include <vector>

namespace gr::vblast {

inline constexpr int max_payload_bytes = 65535;
inline constexpr float default_tx_level = 0.125F; //!< RMS per antenna; full scale is 1

//! An OFDM symbol that both ends know: one prefix, then the symbol `repeats` times.
//! One whose values are all 0 is skipped: it may be silent, or hold anything.
struct known_symbol {
    std::vector<gr_complex> values; //!< `[tx][fft_len]`, DC at `fft_len / 2`
    int prefix_len = 0;
    int repeats = 1;
};

/*!
 * What both ends of a link agree on. A frame is the preamble, the training, the header
 * and the data symbols, in that order. docs/frame-formats.md gives the limits.
 */
struct frame_format {
    int n_tx = 1;
    int fft_len = 64;
    int prefix_len = 16;
    std::vector<int> data_carriers; //!< DC is 0; filled in this order
    //! One that is also a data carrier holds data in the symbols in which its values are all 0.
    std::vector<int> pilot_carriers;
    //! `[symbol][tx][pilot]`, taken in turn from the first symbol after the training.
    std::vector<gr_complex> pilot_values;
    std::vector<known_symbol> preamble; //!< for detection and frequency offset; may be empty
    std::vector<known_symbol> training; //!< for timing and the channel estimate
    std::vector<float> cyclic_shifts;   //!< each antenna's delay in samples; may be empty
    bool header = true;
    bool code = true; //!< CRC-32, scrambler, convolutional code and interleaver
};

/*!
 * The preset "default", "wifi" or "wide", for 1 to 8 streams.
 * \throws std::invalid_argument for anything else.
 */
VBLAST_API frame_format preset_format(const std::string& name, int n_tx);

//! \throws std::invalid_argument, with the cause, if no link can use the format.
VBLAST_API void check_frame_format(const frame_format& format);

} // namespace gr::vblast
