// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/ofdm/demodulator.h"

namespace gr::vblast {

// Evidence is a log-likelihood ratio against noise or data. With this much, a frame is taken to
// be there whether or not it decodes: a false one comes in exp(-23), or 1e-10, of the searches.
inline constexpr float certain_evidence = 23;

struct found_frame {
    frame_sync sync;
    float evidence; // exact up to certain_evidence
    float gain;     // the evidence of one antenna, to compare frames by
    float power;
    float residual;    // the share of it that the training leaves unexplained
    float strength;    // of its repetition
    bool has_preamble; // as the format describes it

    bool is_certain() const { return evidence >= certain_evidence; }
};

} // namespace gr::vblast
