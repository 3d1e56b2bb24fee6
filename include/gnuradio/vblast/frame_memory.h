// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/gr_complex.h>

#include <functional>
#include <vector>

namespace gr::vblast {

//! Says where a transmitter is to write a frame of `n_samples`, with a pointer for each antenna.
//! It is called once for each frame, and not for one that is refused.
using frame_memory = std::function<std::vector<gr_complex*>(std::size_t n_samples)>;

} // namespace gr::vblast
