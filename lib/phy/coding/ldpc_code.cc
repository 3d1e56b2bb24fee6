// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/coding/ldpc_code.h"

#include "phy/simd/ldpc_layer.h"

#include <algorithm>
#include <functional>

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

bool ldpc_decoder::decode(const ldpc_code& code, std::vector<std::int16_t>& soft)
{
    const int z = code.block_size();
    const int width = (z + simd::layer_padding - 1) / simd::layer_padding * simd::layer_padding;
    std::size_t n_edges = 0;
    for (const ldpc_code::layer& checks : code.layers()) {
        n_edges += checks.size();
    }
    d_messages.assign(n_edges * width, 0);
    d_turned.assign(static_cast<std::size_t>(code.length() / z) * width, 0);
    std::transform(soft.begin(), soft.end(), soft.begin(), std::negate<>());

    bool is_settled = false;
    for (int iteration = 0; iteration < most_iterations && !is_settled; ++iteration) {
        is_settled = true;
        std::int16_t* messages = d_messages.data();
        for (const ldpc_code::layer& checks : code.layers()) {
            const int n = static_cast<int>(checks.size());
            for (int edge = 0; edge < n; ++edge) {
                const std::int16_t* own = &soft[checks[edge].column * z];
                std::rotate_copy(own, own + checks[edge].shift, own + z, &d_turned[edge * width]);
            }
            is_settled = simd::update_layer(d_turned.data(), messages, n, width) && is_settled;
            for (int edge = 0; edge < n; ++edge) {
                const std::int16_t* own = &d_turned[edge * width];
                std::rotate_copy(own, own + z - checks[edge].shift, own + z,
                                 &soft[checks[edge].column * z]);
            }
            messages += n * width;
        }
    }
    std::transform(soft.begin(), soft.end(), soft.begin(), std::negate<>());
    return is_settled;
}

} // namespace gr::vblast
