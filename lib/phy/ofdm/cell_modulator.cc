// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/ofdm/cell_modulator.h"

#include <cmath>

namespace gr::vblast {

cell_modulator::cell_modulator(const carrier_plan& carriers,
                               complex_vector factors,
                               float level,
                               fft_plan& ifft)
    : d_carriers(carriers),
      d_ifft(ifft),
      d_gain(level / std::sqrt(static_cast<float>(carriers.n_cells()))),
      d_cells(carriers.n_cells() + 1),
      d_cell_of_bin(carriers.fft_len(), carriers.n_cells()),
      d_factors(std::move(factors))
{
    const int n = carriers.fft_len();
    for (int cell = 0; cell < carriers.n_cells(); ++cell) {
        d_cell_of_bin[(carriers.positions()[cell] + n / 2) % n] = cell;
    }
    for (auto row = d_factors.begin(); row != d_factors.end(); row += n) {
        std::rotate(row, row + n / 2, row + n);
    }
}

void cell_modulator::symbol(int tx,
                            int stream,
                            std::int64_t index,
                            const gr_complex* points,
                            int prefix_len,
                            gr_complex* samples)
{
    const int n = d_ifft.size();
    std::copy_n(points, d_carriers.n_data(), d_cells.data());
    const carrier_plan::pattern& pattern = d_carriers.pattern_of(index);
    const gr_complex* pilot = pattern.values.data() + stream * pattern.pilots.size();
    for (const int cell : pattern.pilots) {
        d_cells[cell] = *pilot++;
    }
    simd::gather_multiply(d_cells.data(), d_cell_of_bin.data(), d_gain, &d_factors[tx * n],
                          d_ifft.in(), n);
    const gr_complex* body = d_ifft.execute();
    std::copy_n(body, n, std::copy_n(body + n - prefix_len, prefix_len, samples));
}

} // namespace gr::vblast
