// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/ofdm/demodulator.h"
#include "phy/protocol.h"

namespace gr::vblast {

// The latest that window_by_prefixes() can give. The samples must reach the end of that window.
frame_sync::window latest_window(const field& data);

// Places the FFT window of a field where its prefixes best match the ends of their symbols, by the
// least sum of |x[n + fft_len] - x[n]|^2: the high-SNR form of van de Beek, Sandell and Borjesson,
// "ML Estimation of Time and Frequency Offset in OFDM Systems". The
// training cannot tell an unknown cyclic shift from a path, but only a path moves the prefixes.
// None if the samples do not hold one symbol.
std::optional<frame_sync::window>
window_by_prefixes(const sample_stretch& samples, const frame_sync& sync, const field& data);

} // namespace gr::vblast
