// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/gr_complex.h>
#include <gnuradio/vblast/api.h>

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

namespace gr::vblast {

enum class frame_status {
    good,
    crc,    //!< the payload failed its check
    header, //!< the header did not decode
    cut,    //!< the next frame, or the end of the stream, came first
    noise,  //!< there is no CRC, and the points fit the constellation no better than chance
};

//! The most passes that a receiver makes over a frame, unless it is told otherwise.
inline constexpr int default_passes = 10;

//! The cores that this thread may run on, up to 64: a receiver's threads, unless it is told
//! otherwise.
VBLAST_API int usable_cores();

//! What a live receiver has had no time for.
struct dropped_work {
    std::uint64_t frames_unrefined = 0; //!< their further passes were dropped, or cut short
    std::uint64_t frames_skipped = 0;   //!< found, and neither decoded nor reported
    std::uint64_t samples_skipped = 0;  //!< not searched
};

//! What further passes over a frame found. A level of -100 dB means that none showed.
struct refinement_findings {
    double doppler = 0;                //!< in carrier spacings
    float interference_db = -100;      //!< relative to the signal
    std::vector<float> compression_db; //!< `[tx]`: the distortion that was cancelled
    std::vector<float> stream_offsets; //!< `[tx]`: from `freq_offset`, in carrier spacings
    std::vector<float> iq_image_db;    //!< `[rx]`
};

//! What the receiver measures on a frame. docs/link.md describes each.
struct frame_measurements {
    std::int64_t start = 0;
    float snr_db = 0;
    double freq_offset = 0;          //!< in carrier spacings
    std::vector<gr_complex> channel; //!< `[rx][tx][fft_len]`, from the training

    // The rest is set only if the data was reached.
    std::vector<float> sinr_db;      //!< `[tx]`
    std::vector<float> evm_db;       //!< `[tx]`
    std::vector<float> carrier_sinr; //!< `[tx][data carrier]`, linear
    float tx_evm_db = -100;
    double clock_ppm = 0;
    int passes = 1;
    std::optional<refinement_findings> refinement; //!< if there was more than one

    //! `[rx]`: the noise power on a carrier, on the scale of `channel`; 0 for a silent antenna.
    std::vector<float> noise_var;
    //! `[rx]`: the frame's own power, where a complex amplitude of 1 has 0 dB.
    std::vector<float> level_dbfs;

    bool overlapped = false; //!< another frame, or interference, was on the air with it
    bool recovered = false;  //!< its good bytes came once that was subtracted or nulled
    bool whitened = false;   //!< it was nulled
};

//! What comes of a frame, whatever its protocol.
struct frame_data {
    frame_status status = frame_status::cut;
    frame_measurements measured;
    std::vector<std::uint8_t> payload; //!< to be trusted only if the status is `good`
    std::vector<gr_complex> estimates; //!< `[symbol][tx][data carrier]`, on request
    std::vector<float> llr;            //!< those axes and `[bit]`, on request
};

//! What a frame's header says, or what stands in for one.
struct frame_contents {
    int length = 0; //!< bytes
    int n_symbols = 0;
    std::string constellation; //!< as in link_settings
    std::string code_rate;
    std::optional<std::uint32_t> sequence; //!< only from a header
    bool last = false;
    bool ldpc = false;
};

struct received_frame : frame_data {
    std::optional<frame_contents> contents; //!< none if the header was not read
};

} // namespace gr::vblast
