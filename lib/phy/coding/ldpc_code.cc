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
// the next. A column is kept twice over, so that any rotation of it is one run of bits.
void ldpc_code::encode(byte_vector& word) const
{
    constexpr int chunk = 32; // bits that are added at once
    const int z = d_block_size;
    const int width = (z + chunk - 1) / chunk * chunk;
    const int n_columns = d_length / z;
    const int first_parity = n_data() / z;
    word.resize(n_data());
    word.resize(d_length);
    byte_vector columns(2 * d_length + chunk);
    byte_vector sums(d_layers.size() * width); // of each layer's checks

    const auto add = [=](const std::uint8_t* bits, std::uint8_t* sum) {
        for (const std::uint8_t* end = bits + width; bits != end; bits += chunk, sum += chunk) {
#pragma omp simd
            for (int i = 0; i < chunk; ++i) {
                sum[i] ^= bits[i];
            }
        }
    };
    const auto add_blocks = [&](int index, int first_column, int end_column) {
        std::uint8_t* sum = &sums[index * width];
        for (const auto [column, shift] : d_layers[index]) {
            if (column >= first_column && column < end_column) {
                add(&columns[2 * column * z + shift], sum);
            }
        }
        return sum;
    };
    const auto keep = [&](int column) {
        std::copy_n(&word[column * z], z,
                    std::copy_n(&word[column * z], z, &columns[2 * column * z]));
    };

    for (int column = 0; column < first_parity; ++column) {
        keep(column);
    }
    byte_vector total(width);
    for (int index = 0; index < n_columns - first_parity; ++index) {
        add(add_blocks(index, 0, first_parity), total.data());
    }
    std::copy_n(total.data(), z, &word[first_parity * z]);
    for (int next = first_parity + 1; next < n_columns; ++next) {
        keep(next - 1);
        std::copy_n(add_blocks(next - first_parity - 1, first_parity, next), z, &word[next * z]);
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
