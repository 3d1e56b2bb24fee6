// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/refinement/symbol_grid.h"

#include "phy/refinement/cell_matrices.h"
#include "phy/simd/soft_bits.h"
#include "phy/space_time_code.h"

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

// Of the points on some cells, from the mean signs of their bits, [cell][room].
void find_moments(const float* signs,
                  int room,
                  int n_bits,
                  const std::vector<int>& cells,
                  gr_complex* means,
                  float* variances)
{
    const int per_axis = std::max(n_bits / 2, 1);
    const float unit_power = n_bits == 1 ? 1 : 1.5F / static_cast<float>((1 << n_bits) - 1);
    const float unit = std::sqrt(unit_power);
    for (const int cell : cells) {
        const moments re = level_of(&signs[cell * room], per_axis);
        const moments im =
            n_bits == 1 ? moments{ 0, 0 } : level_of(&signs[cell * room + per_axis], per_axis);
        means[cell] = { unit * re.mean, unit * im.mean };
        variances[cell] =
            unit_power *
            std::max(re.square + im.square - re.mean * re.mean - im.mean * im.mean, 0.0F);
    }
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

void symbol_grid::set_soft_symbols(int first, const float* llr, int room)
{
    const int per_stream = carriers->n_data() * room;
    const std::vector<int>& cells = carriers->data_cells(index_of(first));
    std::vector<float> signs(per_stream);
    const auto take_stream = [&](int n_bits, gr_complex* mean, float* variance) {
        if (n_bits > 0) {
            simd::mean_signs(llr, signs.data(), per_stream);
            find_moments(signs.data(), room, n_bits, cells, mean, variance);
        }
        llr += per_stream;
    };
    if (n_paired == 0) {
        for (int tx = 0; tx < n_tx; ++tx) {
            take_stream(bits[tx], means.at(first, tx), variances.at(first, tx));
        }
        return;
    }
    const int n_streams = n_tx - n_paired;
    cell_table<gr_complex> points;
    points.reset(2, n_streams, n_cells);
    for (int half = 0; half < 2; ++half) {
        for (int stream = 0; stream < n_streams; ++stream) {
            const int tx = stream + std::min(stream, n_paired);
            take_stream(bits[tx], points.at(half, stream), variances.at(first + half, tx));
            if (stream < n_paired) {
                std::copy_n(variances.at(first + half, tx), n_cells,
                            variances.at(first + 1 - half, tx + 1));
            }
        }
    }
    for (int half = 0; half < 2; ++half) {
        space_time_encode(points.at(0), n_streams, n_paired, n_cells, half, means.at(first + half));
        carriers->place_pilots(index_of(first + half), means.at(first + half));
    }
}

} // namespace gr::vblast
