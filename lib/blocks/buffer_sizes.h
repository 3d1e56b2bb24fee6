// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>

#include <algorithm>
#include <numeric>

namespace gr::vblast {

// Asks for output buffers four times the usual size, in which threads wake each other less
// often. A buffer is whole pages of whole items: asking for at least that spares users a warning.
// set_max_output_buffer() still overrides it.
inline void ask_for_buffers(gr::block& block)
{
    const io_signature& outputs = *block.output_signature();
    for (int port = 0; port < outputs.max_streams(); ++port) {
        const long item_size = outputs.sizeof_stream_item(port);
        block.set_min_output_buffer(
            port, std::max(4096 / std::gcd(4096L, item_size), (1L << 18) / item_size));
    }
}

} // namespace gr::vblast
