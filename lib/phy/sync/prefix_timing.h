// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/ofdm/demodulator.h"
#include "phy/protocol.h"

namespace gr::vblast {

// A window that ends within the frame whatever cyclic shifts have done to its timing. It says how
// many samples to wait for before window_by_prefixes(), so a frame needs none after its end.
frame_sync::window provisional_window(const field& data);

// Places the FFT window of a field where its prefixes best match the ends of their symbols, by the
// least sum of |x[n + fft_len] - x[n]|^2: the high-SNR form of van de Beek, Sandell and Borjesson,
// "ML Estimation of Time and Frequency Offset in OFDM Systems". The
// training cannot tell an unknown cyclic shift from a path, but only a path moves the prefixes.
// It reads no samples of the last symbol. None if no other symbol can stand in for it.
std::optional<frame_sync::window> window_by_prefixes(const sample_stretch& samples,
                                                     const frame_sync& sync,
                                                     const known_part& known,
                                                     const field& data);

} // namespace gr::vblast
