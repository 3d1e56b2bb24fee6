// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/simd/vectors.h"
#include "protocols/wifi/channel_code.h"
#include "protocols/wifi/signal_fields.h"

namespace gr::vblast::wifi {

// The code of VHT-SIG-B. The field repeats to fill a symbol of one stream at MCS 0, and each of its
// user's streams sends that with the sign of its first training.
class vht_signal_b_code
{
public:
    // The points of the user's `n_sts` streams go into `cells`, [stream][data carrier].
    void encode(const vht_signal_b& signal,
                int bandwidth,
                int first_stream,
                int n_sts,
                complex_vector& cells);
    // `soft` has the LLRs of all streams, laid out likewise.
    std::uint64_t decode(const complex_vector& soft, const user& own);

    // The symbol of the data's plan whose pilots it has.
    static int pilot_index();

private:
    channel_code d_code;
};

} // namespace gr::vblast::wifi
