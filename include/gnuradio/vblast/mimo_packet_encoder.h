// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/vblast/frame_format.h>

namespace gr::vblast {

/*!
 * \brief Turns packets into the header and data symbols of frames.
 *
 * Input: PDUs on the port `pdus` or, with a `length_key`, a tagged byte stream. A true
 * `last` in a PDU's metadata, or as a tag on a packet's first byte, sets that header flag.
 * A `tx_time` in either place becomes a tag on the frame's first item.
 *
 * Outputs: n_tx streams of vectors, one point per data carrier. The tag `frame_len` on a
 * frame's first item counts its items.
 *
 * A packet that is empty or too long is refused: it is logged and counted, not sent.
 */
class VBLAST_API mimo_packet_encoder : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<mimo_packet_encoder>;

    //! `n_symbols` fixes the length of frames without a header; 0 fits each packet.
    //! With `send_short_last`, a packet that the end of the byte stream cuts short is sent as it
    //! is.
    static sptr make(const frame_format& format,
                     const std::string& constellation = "qpsk",
                     const std::string& code_rate = "1/2",
                     const std::string& length_key = "",
                     int n_symbols = 0,
                     bool send_short_last = false);

    virtual void set_constellation(const std::string& constellation) = 0;
    virtual void set_code_rate(const std::string& code_rate) = 0;

    //! The longest packet that a frame now takes, in bytes.
    virtual int max_packet_len() const = 0;
    virtual std::uint64_t frames_sent() const = 0;
    virtual std::uint64_t packets_refused() const = 0;
};

} // namespace gr::vblast
