// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/coding/convolutional_encoder.h"

#include "phy/coding/convolutional_code.h"

#include <algorithm>

namespace gr::vblast {
namespace {

bit_selection puncturing_by(std::string_view pattern)
{
    constexpr int n_periods = 64; // in a block, which is then whole SIMD vectors
    const int block_size = n_periods * static_cast<int>(pattern.size());
    std::vector<int> sources;
    for (int i = 0; i < block_size; ++i) {
        if (pattern[i % pattern.size()] == '1') {
            sources.push_back(i);
        }
    }
    return { std::move(sources), block_size };
}

} // namespace

// Each coded bit is a sum of delayed inputs. With no state to carry along, the loop vectorises.
void convolutional_encoder::encode(const byte_vector& bits, int n_encoders, byte_vector& coded)
{
    constexpr int memory = convolutional_code::tail_bits;
    const std::ptrdiff_t step = n_encoders;
    const std::ptrdiff_t n_pairs = static_cast<std::ptrdiff_t>(bits.size()) + memory * step;
    d_padded.assign(memory * step, 0);
    d_padded.insert(d_padded.end(), bits.begin(), bits.end());
    d_padded.resize(memory * step + n_pairs);
    coded.resize(2 * n_pairs);
    const std::uint8_t* input = &d_padded[memory * step];
    std::uint8_t* pairs = coded.data();
#pragma omp simd
    for (std::ptrdiff_t i = 0; i < n_pairs; ++i) {
        std::uint8_t first = 0;
        std::uint8_t second = 0;
        for (int delay = 0; delay <= memory; ++delay) {
            first ^= input[i - delay * step] * simd::coded_bit(1U << delay, 0);
            second ^= input[i - delay * step] * simd::coded_bit(1U << delay, 1);
        }
        pairs[2 * i] = first;
        pairs[2 * i + 1] = second;
    }
}

void convolutional_encoder::encode_punctured(const byte_vector& bits,
                                             std::string_view pattern,
                                             byte_vector& sent)
{
    if (pattern.find('0') == std::string_view::npos) {
        encode(bits, 1, sent);
        return;
    }
    if (pattern != d_pattern) {
        d_puncturing = puncturing_by(pattern);
        d_pattern = pattern;
    }
    encode(bits, 1, d_coded);
    d_puncturing.apply(d_coded,
                       convolutional_code::sent_bits(static_cast<int>(bits.size()), pattern), sent);
}

} // namespace gr::vblast
