// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/vblast/frame_format.h>
#include <gnuradio/vblast/received_frame.h>

#include <chrono>
#include <memory>

namespace gr::vblast {

struct receiver_options {
    std::string method = "osic"; //!< the detector's

    // These three stand in for the header in a format that has none. See link_settings.
    std::string constellation = "qpsk";
    std::string code_rate = "1/2";
    int n_symbols = 0;

    //! Threads that work beside the caller's, 1 to 64. Results do not depend on it.
    int threads = usable_cores();
    //! The carrier offsets to search, in carrier spacings either way. None chooses by the format.
    std::optional<double> max_freq_offset;
    //! The most passes over a frame that fails or has no CRC, 1 to 100. 1 turns refinement off.
    int passes = default_passes;
    bool ldpc = false; //!< with `code_rate`, for a format that has no header
    //! Never hold the caller up, and drop what there is no time for. Results then depend on timing.
    bool live = false;
    //! Recover frames that overlap other frames or interference. It needs more than one pass.
    bool separate = true;
};

/*!
 * \brief Finds and decodes the frames in a stream of samples, without a flowgraph.
 *
 * Results do not depend on how the stream is cut into calls. Memory grows with the longest frame,
 * and with results that are not yet taken. Bad arguments throw std::invalid_argument. What a
 * worker throws, such as std::bad_alloc, is thrown again by add(), finish() and next(). A receiver
 * serves one caller at a time, but the setters may be called from any thread.
 */
class VBLAST_API receiver
{
public:
    receiver(const frame_format& format, int n_rx, const receiver_options& options = {});
    ~receiver();

    //! Takes `count` samples from each antenna. Unless it is live, it waits while the workers are
    //! behind.
    void add(const std::vector<const gr_complex*>& antennas, std::size_t count);
    //! Ends the stream, and waits for its frames. The next sample starts another at 0.
    void finish();

    //! Whether next() has a frame, or may have one without more samples.
    bool has_pending() const;
    //! The next frame in the stream's order, if it is ready within `patience`.
    std::optional<received_frame> next(std::chrono::microseconds patience = {});

    //! These take effect at the next frame that is found.
    void set_method(const std::string& method);
    void set_passes(int passes);
    void set_separate(bool separate);
    void keep_symbols(bool estimates, bool llr);

    //! All 0 unless it is live. It may be called from any thread.
    dropped_work dropped() const;

private:
    class impl;
    std::unique_ptr<impl> d_impl;
};

} // namespace gr::vblast
