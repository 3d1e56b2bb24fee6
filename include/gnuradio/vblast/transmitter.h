// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/vblast/frame_format.h>
#include <gnuradio/vblast/frame_memory.h>
#include <gnuradio/vblast/link_settings.h>

#include <cstdint>
#include <memory>
#include <string>

namespace gr::vblast {

//! For `constellation`, `code_rate` and `ldpc`, see link_settings.
struct transmitter_options {
    std::string constellation = "qpsk";
    std::string code_rate = "1/2";
    int n_symbols = 0; //!< fixes the length of frames without a header; 0 fits each packet
    float level = default_tx_level;
    bool ldpc = false;
};

//! Turns packets into frames of samples, without a flowgraph. Frames are numbered from 0.
class VBLAST_API transmitter
{
public:
    explicit transmitter(const frame_format& format, const transmitter_options& options = {});
    ~transmitter();

    //! The longest packet that a frame takes, in bytes.
    int max_packet_len() const;

    /*!
     * One frame, `[tx][sample]`. `last` sets that flag in the header.
     * \throws std::invalid_argument for a packet that is empty or too long.
     */
    std::vector<std::vector<gr_complex>> send(const std::vector<std::uint8_t>& packet,
                                              bool last = false);
    //! The same with settings for this frame alone, such as a rate_adviser's.
    std::vector<std::vector<gr_complex>>
    send(const std::vector<std::uint8_t>& packet, bool last, const link_settings& settings);
    //! The same into the caller's memory, which saves an allocation and a copy.
    void send_into(const frame_memory& memory,
                   const std::vector<std::uint8_t>& packet,
                   bool last,
                   const link_settings& settings);

private:
    struct impl;
    std::unique_ptr<impl> d_impl;
};

} // namespace gr::vblast
