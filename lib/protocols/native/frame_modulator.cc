// SPDX-License-Identifier: GPL-3.0-or-later
#include "protocols/native/frame_modulator.h"

#include "detector/arguments.h"
#include "phy/frame_rows.h"
#include "phy/ofdm/modulator.h"

namespace gr::vblast {

frame_modulator::frame_modulator(const frame_layout& layout, float level)
    : d_layout(layout),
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
    d_modulator.symbol(tx, tx, index, points, d_layout.known.prefix_len, samples);
}

void frame_modulator::frame(const std::vector<complex_vector>& points, const frame_memory& memory)
{
    const std::size_t n_symbols = points[0].size() / d_layout.n_data();
    const std::size_t symbol_len = d_layout.known.symbol_len();
    const std::vector<gr_complex*> rows =
        rows_from(memory, d_layout.format.n_tx, d_layout.known.length + n_symbols * symbol_len);
    for (int tx = 0; tx < d_layout.format.n_tx; ++tx) {
        gr_complex* samples = std::copy(d_known[tx].begin(), d_known[tx].end(), rows[tx]);
        for (std::size_t i = 0; i < n_symbols; ++i) {
            symbol(tx, static_cast<std::int64_t>(i), &points[tx][i * d_layout.n_data()],
                   samples + i * symbol_len);
        }
    }
}

} // namespace gr::vblast
