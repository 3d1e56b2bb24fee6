// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/gr_complex.h>
#include <gnuradio/vblast/api.h>
#include <gnuradio/vblast/frame_memory.h>

#include <cstdint>
#include <memory>
#include <string>
#include <vector>

namespace gr::vblast {

//! How a Wi-Fi frame is sent. docs/wifi.md has the table of modes.
struct wifi_mode {
    std::string format = "ht"; //!< "legacy", "ht" or "vht"
    int mcs = 0;               //!< legacy: 0 to 7 for 6 to 54 Mb/s; HT: 0 to 31; VHT: 0 to 9
    int streams = 0;           //!< VHT: 1 to 4. 0 means 1, or what an HT MCS implies
    int bandwidth = 20;        //!< MHz. Legacy: 5 and 10 are 802.11p, and 40 or more a duplicate
    bool short_guard = false;
    bool ldpc = false;
    int stbc = 0;       //!< how many of the streams are space-time coded; VHT: none or all
    bool ampdu = false; //!< HT: aggregate even a single MPDU. VHT always does
};

//! The fewest antennas that can send a mode. \throws std::invalid_argument if there is no such
//! mode.
VBLAST_API int wifi_antennas_for(const wifi_mode& mode);

//! Turns MPDUs into Wi-Fi frames, without a flowgraph. There is no MAC.
class VBLAST_API wifi_transmitter
{
public:
    using mpdu = std::vector<std::uint8_t>;

    /*!
     * \param n_tx       1 to 4 antennas; those beyond a mode's streams repeat them with a delay
     * \param bandwidth  5, 10, 20, 40, 80 or 160 MHz, which is also the sample rate
     * \param primary    the 20 MHz channel that narrower frames use, from 0 for the lowest
     * \param level      the RMS of each antenna's samples
     */
    wifi_transmitter(int n_tx, int bandwidth, int primary, float level);
    ~wifi_transmitter();

    int n_tx() const;
    //! \throws std::invalid_argument if the mode does not exist or does not fit.
    void check(const wifi_mode& mode) const;
    //! How many of the first MPDUs fit in one frame.
    std::size_t count_fitting(const wifi_mode& mode, const std::vector<mpdu>& mpdus) const;

    /*!
     * One frame, `[tx][sample]`, of MPDUs that end with their FCS. `seed` is the first seven bits
     * of the scrambler, the first lowest; with 0, each frame takes the next of the 127.
     * \throws std::invalid_argument for a bad mode, or MPDUs that do not fit in one frame.
     */
    std::vector<std::vector<gr_complex>>
    send(const wifi_mode& mode, const std::vector<mpdu>& mpdus, int seed = 0);
    //! The same into the caller's memory, which saves an allocation and a copy.
    void send_into(const frame_memory& memory,
                   const wifi_mode& mode,
                   const std::vector<mpdu>& mpdus,
                   int seed = 0);

private:
    class impl;
    std::unique_ptr<impl> d_impl;
};

} // namespace gr::vblast
