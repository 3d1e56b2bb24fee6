// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/vblast/frame_format.h>
#include <gnuradio/vblast/wifi_transmitter.h>

namespace gr::vblast {

struct wifi_tx_options {
    int bandwidth = 0; //!< of the samples, in MHz; 0 takes the mode's
    int primary = 0;   //!< the 20 MHz channel of narrower frames, from 0 for the lowest
    int aggregate = 1; //!< the most of the waiting PDUs that go in one frame
    //! "add" an FCS, "keep" the PDU as it is, or "auto": add one unless it ends with a good one
    std::string fcs = "auto";
    float level = default_tx_level;
    int gap = 16;      //!< microseconds of silence after each frame, inside the burst
    int window_ns = 0; //!< see wifi_transmitter::set_window()
};

/*!
 * \brief Sends the PDUs on its port `pdus` as 802.11a/g/p/n/ac/ax frames. There is no MAC.
 *
 * Each burst has the tags `tx_sob`, `tx_eob` and `burst_len`.
 */
class VBLAST_API wifi_tx : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<wifi_tx>;

    static sptr make(int n_tx, const wifi_mode& mode, const wifi_tx_options& options = {});

    //! Takes effect at the next frame. \throws std::invalid_argument if it does not fit.
    virtual void set_mode(const wifi_mode& mode) = 0;
    virtual wifi_mode mode() const = 0;

    virtual std::uint64_t frames_sent() const = 0;
    virtual std::uint64_t packets_refused() const = 0;
};

} // namespace gr::vblast
