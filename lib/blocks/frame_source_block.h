// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "blocks/queued_block.h"

namespace gr::vblast {

// A block that makes frames from PDUs. It can fill its output in one call, since waking the
// blocks that follow costs more than a short frame does.
class frame_source_block : public queued_block
{
public:
    int general_work(int noutput_items,
                     gr_vector_int& ninput_items,
                     gr_vector_const_void_star& input_items,
                     gr_vector_void_star& output_items) override
    {
        d_end_of_room = nitems_written(0) + noutput_items;
        return queued_block::general_work(noutput_items, ninput_items, input_items, output_items);
    }

protected:
    // Whether another frame would start within this call's output.
    bool has_room() const { return next_offset() < d_end_of_room; }

private:
    std::uint64_t d_end_of_room = 0;
};

} // namespace gr::vblast
