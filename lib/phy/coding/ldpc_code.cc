// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/coding/ldpc_code.h"

#include <algorithm>
#include <utility>

namespace gr::vblast {

ldpc_code::ldpc_code(int block_size, int n_columns, std::vector<layer> layers)
    : d_block_size(block_size), d_length(block_size * n_columns), d_layers(std::move(layers))
{
}

// In the sum of all layers, the parity blocks cancel but for the first. Each layer then gives
// the next.
void ldpc_code::encode(byte_vector& word) const
{
    const int z = d_block_size;
    const int first_parity = n_data() / z;
    word.resize(n_data());
    word.resize(d_length);
    const auto add_up = [&](const layer& checks, int end_column, int target) {
        for (const auto& [column, shift] : checks) {
            for (int i = 0; i < z && column < end_column; ++i) {
                word[target * z + i] ^= word[column * z + (i + shift) % z];
            }
        }
    };
    for (const layer& checks : d_layers) {
        add_up(checks, first_parity, first_parity);
    }
    for (int next = first_parity + 1; next < d_length / z; ++next) {
        add_up(d_layers[next - first_parity - 1], next, next);
    }
}

// A column's posteriors stay rotated as the last layer left them, and go back and forth between two
// rows, so that nothing is copied between layers.
bool ldpc_decoder::decode(const ldpc_code& code, std::vector<std::int16_t>& soft)
{
    const int z = code.block_size();
    const int width = (z + simd::layer_padding - 1) / simd::layer_padding * simd::layer_padding;
    const std::ptrdiff_t row_size = z + width;
    d_columns.resize(code.length() / z);
    d_edges.resize(d_columns.size());
    d_rows.resize(2 * d_columns.size() * row_size);
    for (std::size_t i = 0; i < d_columns.size(); ++i) {
        std::int16_t* row = &d_rows[2 * i * row_size];
        d_columns[i] = { row, row + row_size, 0 };
        for (std::ptrdiff_t first = 0; first < row_size; first += z) {
            std::copy_n(&soft[i * z], std::min<std::ptrdiff_t>(z, row_size - first), row + first);
        }
    }
    std::size_t n_edges = 0;
    for (const ldpc_code::layer& checks : code.layers()) {
        n_edges += checks.size();
    }
    d_messages.resize(n_edges * width);
    std::fill(d_messages.begin(), d_messages.end(), 0);

    const std::size_t n_layers = code.layers().size();
    std::size_t n_settled = 0; // of the last layers
    for (int iteration = 0; iteration < most_iterations && n_settled < n_layers; ++iteration) {
        std::int16_t* messages = d_messages.data();
        for (std::size_t layer = 0; layer < n_layers && n_settled < n_layers; ++layer) {
            simd::layer_edge* edge = d_edges.data();
            for (const auto [index, shift] : code.layers()[layer]) {
                column& own = d_columns[index];
                const int rotation = shift - std::exchange(own.shift, shift);
                edge->from = own.posteriors + rotation + (rotation < 0 ? z : 0);
                edge->to = own.spare;
                ++edge;
                std::swap(own.posteriors, own.spare);
            }
            const int n = static_cast<int>(edge - d_edges.data());
            n_settled =
                simd::update_layer(d_edges.data(), n, messages, z, width) ? n_settled + 1 : 0;
            messages += n * width;
        }
    }
    for (std::size_t i = 0; i < d_columns.size(); ++i) {
        const std::int16_t* first = d_columns[i].posteriors + z - d_columns[i].shift;
        std::copy_n(first, z, &soft[i * z]);
    }
    return n_settled == n_layers;
}

} // namespace gr::vblast
