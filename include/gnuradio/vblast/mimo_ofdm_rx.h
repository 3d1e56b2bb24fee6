// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/vblast/rate_control.h>

namespace gr::vblast {

/*!
 * \brief The whole receiver as one block: n_rx streams of samples in, packets out.
 *
 * The ports `pdus`, `frames`, `symbols` and `channel` send what docs/link.md lists, and end
 * together. With `estimates`, n_tx outputs carry each stream's equalized points. The port `advice`
 * sends a rate_adviser's for every frame, aiming at `target_per`.
 */
class VBLAST_API mimo_ofdm_rx : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<mimo_ofdm_rx>;

    static sptr make(const frame_format& format,
                     int n_rx,
                     const receiver_options& options = {},
                     bool estimates = false,
                     double target_per = default_target_per);

    //! These take effect at the next frame.
    virtual void set_method(const std::string& method) = 0;
    virtual void set_passes(int passes) = 0;
    virtual void set_separate(bool separate) = 0;
    //! In Hz, for `rx_time` from a source that sends no `rx_rate`. Call it before starting.
    virtual void set_sample_rate(double sample_rate) = 0;

    virtual std::uint64_t frames_seen() const = 0;
    virtual std::uint64_t frames_good() const = 0;
    virtual std::uint64_t frames_bad() const = 0;

    //! What a live receiver has had no time for: see dropped_work.
    virtual std::uint64_t frames_unrefined() const = 0;
    virtual std::uint64_t frames_skipped() const = 0;
    virtual std::uint64_t samples_skipped() const = 0;
    //! Why the block has stopped before the end of its input, or "".
    virtual std::string error() const = 0;
};

} // namespace gr::vblast
