// SPDX-License-Identifier: GPL-3.0-or-later
#include "protocols/native/frame_modulator.h"

#include "detector/arguments.h"

namespace gr::vblast {

frame_modulator::frame_modulator(const frame_layout& layout, float level)
    : d_layout(layout),
      d_modulator(layout.format.fft_len,
                  layout.known.training.shifts(),
                  level / std::sqrt(static_cast<float>(layout.carriers.n_cells()))),
      d_values(layout.format.fft_len)
{
    require_range("level", level, 1e-9F, 1e9F);
    for (int tx = 0; tx < layout.format.n_tx; ++tx) {
        d_modulator.append(tx, layout.known.symbols, d_known.emplace_back());
    }
}

void frame_modulator::symbol(int tx,
                             std::int64_t index,
                             const gr_complex* points,
                             gr_complex* samples)
{
    const std::vector<int>& positions = d_layout.carriers.positions();
    for (int cell = 0; cell < d_layout.n_data(); ++cell) {
        d_values[positions[cell]] = points[cell];
    }
    const carrier_plan::pattern& pattern = d_layout.carriers.pattern_of(index);
    for (std::size_t pilot = 0; pilot < pattern.pilots.size(); ++pilot) {
        d_values[positions[pattern.pilots[pilot]]] =
            pattern.values[tx * pattern.pilots.size() + pilot];
    }
    d_modulator.symbol(tx, d_values.data(), d_layout.format.prefix_len, samples);
}

} // namespace gr::vblast
