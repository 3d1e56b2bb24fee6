// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/refinement/noise_model.h"
#include "phy/refinement/rescue_gate.h"

namespace gr::vblast {

// The stopping rule of the turbo loop. It follows the decoder's uncertainty, the mean over the bits
// of 1 - tanh^2(posterior LLR / 2), which falls to 0 as a frame converges.
class progress_watch
{
public:
    progress_watch(prospects outlook, double code_rate)
        : d_code_rate(code_rate), d_is_strict(outlook == prospects::noise_limited)
    {
    }

    // Before a pass. False if it is not worth making.
    bool see_decoder(double uncertainty);
    // Part of the frame has passed, and the uncertainty is now that of the rest.
    void see_success();
    // Whether a full fit has found nothing but noise.
    bool knows_model() const { return d_is_strict && d_last_floor > 0; }
    // The model starts afresh.
    void expect_new_model() { d_last_floor = 1e30F; }
    // Takes the pass's model. True if it is much better than the last.
    bool see_model(const noise_model& noise, float training_noise);
    // After the pass: whether the mean of tanh^2(llr / 2) at the detector, which is never less than
    // the information per bit, stays far below the code's rate.
    bool is_hopeless(double sureness);

private:
    double d_code_rate;
    bool d_is_strict;
    int d_n_passes = 0;
    int d_n_idle = 0;
    double d_least_uncertainty = 2;
    float d_last_floor = 0;
    bool d_was_coloured = false;
    std::optional<double> d_first_sureness;
};

} // namespace gr::vblast
