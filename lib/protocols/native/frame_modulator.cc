// SPDX-License-Identifier: GPL-3.0-or-later
#include "protocols/native/frame_modulator.h"

#include "detector/arguments.h"
#include "phy/ofdm/modulator.h"

namespace gr::vblast {

frame_modulator::frame_modulator(const frame_layout& layout, float level)
    : d_prefix_len(layout.format.prefix_len),
      d_ifft(layout.format.fft_len, fft_plan::inverse),
      d_modulator(layout.carriers, layout.known.training.shifts(), level, d_ifft)
{
    require_range("level", level, 1e-9F, 1e9F);
    modulator known(layout.format.fft_len, layout.known.training.shifts(),
                    level / std::sqrt(static_cast<float>(layout.carriers.n_cells())));
    for (int tx = 0; tx < layout.format.n_tx; ++tx) {
        known.append(tx, layout.known.symbols, d_known.emplace_back());
    }
}

void frame_modulator::symbol(int tx,
                             std::int64_t index,
                             const gr_complex* points,
                             gr_complex* samples)
{
    d_modulator.symbol(tx, tx, index, points, d_prefix_len, samples);
}

} // namespace gr::vblast
