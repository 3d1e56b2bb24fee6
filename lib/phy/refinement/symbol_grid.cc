// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/refinement/symbol_grid.h"

#include "phy/refinement/cell_matrices.h"
#include "phy/simd/soft_bits.h"

#include <array>
#include <cmath>

namespace gr::vblast {
namespace {

struct moments {
    float mean;
    float square;
};

// With bits as signs, a Gray-coded level is s0 (4 - s1 (2 - s2)), and so on for more bits.
moments level_of(const float* signs, int n_bits)
{
    moments inner{ signs[n_bits - 1], 1 };
    for (int bit = n_bits - 2, centre = 2; bit >= 0; --bit, centre *= 2) {
        const auto c = static_cast<float>(centre);
        inner = { signs[bit] * (c - inner.mean), c * (c - 2 * inner.mean) + inner.square };
    }
    return inner;
}

} // namespace

void symbol_grid::weighted_residual(int symbol, gr_complex* out) const
{
    for (int rx = 0; rx < n_rx; ++rx) {
        simd::multiply(residual.at(symbol, rx), weights.at(symbol), out + rx * n_cells, n_cells);
    }
}

void symbol_grid::whiten(int symbol, gr_complex* values, int stride) const
{
    if (whiteners[symbol]) {
        whiteners[symbol]->multiply(values, stride);
        for (int rx = 0; rx < n_rx; ++rx) {
            simd::scale(values + rx * stride, std::sqrt(noise[symbol]), values + rx * stride,
                        n_cells);
        }
    }
}

void symbol_grid::forget(int symbol)
{
    std::fill_n(means.at(symbol), n_tx * n_cells, 0.0F);
    std::fill_n(variances.at(symbol), n_tx * n_cells, 0.0F);
    carriers->place_pilots(index_of(symbol), means.at(symbol));
    for (const int cell : carriers->data_cells(index_of(symbol))) {
        for (int tx = 0; tx < n_tx; ++tx) {
            variances.at(symbol, tx)[cell] = bits[tx] > 0 ? 1 : 0;
        }
    }
}

void symbol_grid::set_soft_symbols(int symbol, const float* llr, int room)
{
    const int per_stream = carriers->n_data() * room;
    std::vector<float> signs(per_stream);
    for (int tx = 0; tx < n_tx; ++tx, llr += per_stream) {
        const int n_bits = bits[tx];
        if (n_bits == 0) {
            continue;
        }
        const int per_axis = std::max(n_bits / 2, 1);
        const float unit_power = n_bits == 1 ? 1 : 1.5F / static_cast<float>((1 << n_bits) - 1);
        const float unit = std::sqrt(unit_power);
        simd::mean_signs(llr, signs.data(), per_stream);
        gr_complex* mean = means.at(symbol, tx);
        float* variance = variances.at(symbol, tx);
        for (const int cell : carriers->data_cells(index_of(symbol))) {
            const moments re = level_of(&signs[cell * room], per_axis);
            const moments im =
                n_bits == 1 ? moments{ 0, 0 } : level_of(&signs[cell * room + per_axis], per_axis);
            mean[cell] = { unit * re.mean, unit * im.mean };
            variance[cell] =
                unit_power *
                std::max(re.square + im.square - re.mean * re.mean - im.mean * im.mean, 0.0F);
        }
    }
}

} // namespace gr::vblast
