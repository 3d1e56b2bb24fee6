// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// The training sequences of HE. Both are FFT-shifted for a dense band, with values of size 1 or 0.

#include "protocols/wifi/carriers.h"

namespace gr::vblast::wifi::he {

// That of a trigger-based frame is known only for 20 MHz, and is otherwise all 0.
complex_vector short_training(const band& where, bool is_triggered);
// `ltf` is 1, 2 or 4, and the values lie 4, 2 or 1 carriers apart.
complex_vector long_training(const band& where, int ltf);
// The factor of a space-time stream's long training in one of its `n_ltf` symbols: the matrix P.
gr_complex training_factor(int stream, int symbol, int n_ltf);

} // namespace gr::vblast::wifi::he
