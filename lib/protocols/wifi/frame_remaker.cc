// SPDX-License-Identifier: GPL-3.0-or-later
#include "protocols/wifi/frame_remaker.h"

#include "phy/frame_rows.h"

namespace gr::vblast::wifi {

replica frame_remaker::remake(const announcement& said,
                              const band& where,
                              const free_bits& chosen,
                              const byte_vector& psdu)
{
    if (!said.refusal.empty() || said.n_extra_training > 0 || psdu.empty() ||
        (!said.users.empty() && !said.is_single())) {
        return {};
    }
    const rate own(said.he ? said.users[0].mode : said.mode);
    if (static_cast<int>(psdu.size()) != (said.he ? said.users[0].size : said.size).length) {
        return {};
    }
    const int n_tx = std::max(own.n_sts(), 2);
    frame_builder& builder =
        d_builders.try_emplace({ n_tx, where.first }, n_tx, where.bandwidth, where.first, 1.0F)
            .first->second;
    replica made{ std::vector<complex_vector>(n_tx),
                  own.kind == format::legacy ? 0 : where.samples(28) };
    if (said.he) { // without its packet extension, which may hold anything
        made.remapped_at = he::samples_in(said.he->short_training_start(), where.bandwidth);
        schedule plan;
        plan.shape = *said.he;
        plan.users = said.users;
        plan.psdus = { psdu };
        builder.build(std::move(plan), chosen.seed, memory_in(made.streams));
    } else {
        const std::vector<mpdu_place> mpdus = split_psdu(psdu, said.mode).mpdus;
        const std::size_t length =
            mpdus.empty() ? psdu.size() : mpdus.back().first + mpdus.back().size;
        builder.build_as(own, said.size, chosen, psdu, static_cast<int>(length),
                         memory_in(made.streams));
    }
    // One stream may come from several antennas, with cyclic shifts of up to 200 ns. A shift
    // differs from a delay only at the symbols' edges, so the second stream is left with just
    // those.
    if (own.n_sts() == 1) {
        const int shift = where.samples(1) / 5;
        complex_vector& edges = made.streams[1];
        simd::add_scaled(&made.streams[0][shift], -1, edges.data(),
                         static_cast<int>(edges.size()) - shift);
    }
    return made;
}

} // namespace gr::vblast::wifi
