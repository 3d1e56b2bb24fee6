// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/vblast/api.h>
#include <gnuradio/vblast/received_frame.h>

#include <map>
#include <optional>

namespace gr::vblast {

struct wifi_rx_options {
    int bandwidth = 20; //!< 5, 10, 20, 40, 80 or 160 MHz, which must also be the sample rate
    std::string method = "osic";
    //! The most passes over a frame that fails, 1 to 100. 1 turns refinement off.
    int passes = default_passes;
    bool bad_fcs = false;         //!< also send the MPDUs that fail their FCS
    int threads = usable_cores(); //!< 1 to 64. Results do not depend on it.
    std::optional<double>
        max_freq_offset; //!< in carrier spacings of 312.5 kHz, or less below 20 MHz
    //! Never hold the source up, and drop what there is no time for. Results then depend on timing.
    bool live = false;
    //! Recover frames that overlap other frames or interference. It needs more than one pass.
    bool separate = true;
};

/*!
 * \brief Receives 802.11a/g/p/n/ac/ax frames on n_rx antennas.
 *
 * The ports `pdus`, `frames`, `channel` and `symbols` send what docs/wifi.md lists, and end
 * together.
 */
class VBLAST_API wifi_rx : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<wifi_rx>;

    static sptr make(int n_rx, const wifi_rx_options& options = {});

    //! These take effect at the next frame.
    virtual void set_passes(int passes) = 0;
    virtual void set_separate(bool separate) = 0;
    virtual void set_method(const std::string& method) = 0;

    //! How many frames have had each status.
    virtual std::map<std::string, std::uint64_t> frame_counts() const = 0;
    //! How many have been refused for each cause.
    virtual std::map<std::string, std::uint64_t> refusal_counts() const = 0;
    virtual std::uint64_t frames_seen() const = 0;
    virtual std::uint64_t frames_good() const = 0;
    virtual std::uint64_t mpdus_good() const = 0;
    virtual std::uint64_t mpdus_bad() const = 0;

    //! What a live receiver has had no time for: see dropped_work.
    virtual std::uint64_t frames_unrefined() const = 0;
    virtual std::uint64_t frames_skipped() const = 0;
    virtual std::uint64_t samples_skipped() const = 0;
    //! Why the block has stopped before the end of its input, or "".
    virtual std::string error() const = 0;
};

} // namespace gr::vblast
