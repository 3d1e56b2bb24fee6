// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/overlap/replica.h"
#include "phy/overlap/sparse_fir.h"
#include "phy/sample_history.h"
#include "phy/sync/known_part.h"

#include <gnuradio/vblast/received_frame.h>

namespace gr::vblast {

// Successive interference cancellation between frames, on the samples (Halperin, Anderson and
// Wetherall, "Taking the Sting out of Carrier Sense: Interference Cancellation for Wireless LANs").
// A frame's replica s, at its CFO and SFO, explains the samples as
//   y[n] = sum over streams and taps t of h[t] g(n - t) s[n - t] + the other senders + noise.
// The gain g has a value for each symbol, which follows phase noise and falls where the replica's
// bits are wrong. The filter h is fitted to the whole frame, and then corrected over ever shorter
// parts for as long as that explains more, which follows fading.
class frame_canceller
{
public:
    explicit frame_canceller(const known_part& known);

    // Subtracts the frame from `samples`, as far as they go, and sets `image` to what it took.
    void subtract(replica sent,
                  const frame_measurements& measured,
                  sample_stretch& samples,
                  sample_stretch& image);

private:
    using signals = sparse_fir::signals;

    void add_offsets(signals& streams, const frame_measurements& measured) const;
    void follow_gain(signals& streams, const signals& received, const signals& expected) const;
    void take_whole(const signals& streams, signals& rest);
    float take(const signals& streams, int first, int end, signals& rest);

    const known_part& d_known;
    const int d_n_early; // taps before the frame's first strong path
    const int d_n_taps;
    sparse_fir d_filter;
};

} // namespace gr::vblast
