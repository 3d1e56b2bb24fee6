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
    std::string format = "ht"; //!< "legacy", "ht", "vht" or "he"
    int mcs = 0;               //!< legacy: 0 to 7; HT: 0 to 31; VHT: 0 to 9; HE: 0 to 11
    int streams = 0;           //!< VHT, HE: 1 to 4. 0 means 1, or what an HT MCS implies
    int bandwidth = 20;        //!< MHz. Legacy: 5 and 10 are 802.11p, and 40 or more a duplicate
    bool short_guard = false;
    bool ldpc = false;
    int stbc = 0;       //!< how many of the streams are space-time coded; VHT: none or all
    bool ampdu = false; //!< HT: aggregate even a single MPDU. VHT and HE always do

    // The rest is for HE alone.
    double guard_us = 0; //!< 0.8, 1.6 or 3.2. 0 means 0.8
    int ltf = 0;         //!< the training's size: 1, 2 or 4. 0 means 2, or 4 with a guard of 3.2
    bool dcm = false;    //!< dual carrier modulation
    int midamble = 0;    //!< the symbols between midambles: 10 or 20, or 0 for none
    bool extended_range = false;
    int ru_tones = 0;     //!< 26, 52, 106, 242, 484, 996 or 1992. 0 means the whole bandwidth
    int bss_color = 0;    //!< 0 to 63
    int extension_us = 0; //!< the packet extension: 0, 4, 8, 12 or 16
};

//! One user's share of a multi-user or trigger-based frame.
struct wifi_user {
    wifi_mode mode;
    std::vector<std::vector<std::uint8_t>> mpdus;
    int station = 0;  //!< HE: its association ID
    int ru_index = 1; //!< HE: among the resource units of its size, from 1 for the lowest
    //! Bytes to send as they are, in place of an A-MPDU of `mpdus`.
    std::vector<std::uint8_t> psdu = {};
};

//! The fewest antennas that can send a mode. \throws std::invalid_argument if there is no such
//! mode.
VBLAST_API int wifi_antennas_for(const wifi_mode& mode);
//! The mode with what was left at 0 filled in. It throws likewise.
VBLAST_API wifi_mode wifi_full_mode(const wifi_mode& mode);

/*!
 * The Basic Trigger frame, with its FCS, that gives these users room for their MPDUs.
 * \throws std::invalid_argument if they do not fit in one trigger-based frame.
 */
VBLAST_API std::vector<std::uint8_t> wifi_trigger(const std::vector<wifi_user>& users);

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
    /*!
     * Fades each symbol into the next over so many nanoseconds, 0 to 400, which lowers the
     * spectrum's skirts. The standard's example takes 100. A frame grows by less than that.
     */
    void set_window(int nanoseconds);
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
    //! A frame for a single user, who may give the PSDU as it is.
    void send_into(const frame_memory& memory, const wifi_user& user, int seed = 0);

    /*!
     * An HE MU frame, or a multi-user VHT frame. Users who share carriers take the antennas in
     * their order. `signal_mcs`, 0 to 5, and `signal_dcm` are those of HE-SIG-B.
     */
    void send_users(const frame_memory& memory,
                    const std::vector<wifi_user>& users,
                    int seed = 0,
                    int signal_mcs = 0,
                    bool signal_dcm = false);
    /*!
     * One station's part of the trigger-based frame that a Trigger frame asks for. The Trigger
     * gives the mode, so of `user` only the station, the bytes and the BSS colour count.
     */
    void send_response(const frame_memory& memory,
                       const mpdu& trigger,
                       const wifi_user& user,
                       int seed = 0);

private:
    class impl;
    std::unique_ptr<impl> d_impl;
};

} // namespace gr::vblast
