// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/vblast/api.h>

namespace gr::vblast {

/*!
 * \brief Turns the blocks' messages into floats for stock sinks, one item for each message.
 *
 * | `quantity` | From the ports | Outputs |
 * |---|---|---|
 * | "sinr" | `report`, `symbols` | n_tx vectors of fft_len, in dB |
 * | "channel" | `channel`, `symbols` | n_rx times n_tx such vectors, `[rx][tx]`: 20 log10 of the
 * magnitude | | "order" | `report` | n_tx such vectors: each stream's turn, 1 being the first
 * detected | | "per" | `frames`, `symbols` | The share of the last `window` packets that were lost
 * | | "snr" | `frames`, `symbols`, `pdus` | The frame's SNR in dB |
 *
 * Vectors are FFT-shifted. Unused carriers read -100 dB, or 0 in the order. Messages come to the
 * port `in`. The port `out` sends all outputs' values, one after another, as a PDU of floats.
 * With `fill_gaps`, a lone unused carrier, such as DC or a pilot, repeats its lower neighbour.
 * Any output may be left open.
 */
class VBLAST_API mimo_monitor : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<mimo_monitor>;

    static sptr make(const std::string& quantity,
                     int n_tx = 2,
                     int n_rx = 2,
                     int fft_len = 64,
                     int window = 100,
                     bool fill_gaps = false);
};

} // namespace gr::vblast
