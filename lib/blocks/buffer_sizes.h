// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>

#include <algorithm>
#include <numeric>

namespace gr::vblast {

// Four times the usual size, in which threads wake each other less often. A buffer is whole pages
// of whole items: asking for at least that spares users a warning.
inline long large_buffer_items(const gr::block& block, int port)
{
    const long item_size = block.output_signature()->sizeof_stream_item(port);
    return std::max(4096 / std::gcd(4096L, item_size), (1L << 18) / item_size);
}

// For a constructor. A smaller set_max_output_buffer() still overrides it.
inline void ask_for_buffers(gr::block& block)
{
    for (int port = 0; port < block.output_signature()->max_streams(); ++port) {
        block.set_min_output_buffer(port, large_buffer_items(block, port));
    }
}

// For check_topology(), which precedes each allocation. GNU Radio 3.10.5 stores the size that it
// allocated as the block's maximum, and a block with a maximum gets no more than the usual size.
// So a maximum that the request respects anyway is removed.
inline void ask_for_buffers_again(gr::block& block, int n_outputs)
{
    for (int port = 0; port < n_outputs; ++port) {
        if (block.max_output_buffer(port) >=
            std::max(block.min_output_buffer(port), large_buffer_items(block, port))) {
            block.set_max_output_buffer(port, -1);
        }
    }
}

} // namespace gr::vblast
