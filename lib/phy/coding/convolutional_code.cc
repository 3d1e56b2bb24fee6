// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/coding/convolutional_code.h"

#include "phy/coding/convolutional_encoder.h"
#include "phy/simd/vectors.h"

#include <algorithm>
#include <cmath>

namespace gr::vblast {
namespace {

int coded_bits(int n_bits) { return 2 * (n_bits + convolutional_code::tail_bits); }

// Calls visit(index among the coded bits, index among the sent bits) for each sent bit.
template <class Visit>
void for_each_sent(int n_bits, std::string_view pattern, const Visit& visit)
{
    const int n_coded = coded_bits(n_bits);
    const int period = static_cast<int>(pattern.size());
    const int n_kept = static_cast<int>(std::count(pattern.begin(), pattern.end(), '1'));
    for (int phase = 0, kept = 0; phase < period; ++phase) {
        if (pattern[phase] == '1') {
            for (int coded = phase, sent = kept++; coded < n_coded;
                 coded += period, sent += n_kept) {
                visit(coded, sent);
            }
        }
    }
}

// Steps of half an LLR clip where soft bits do, and add 0.02 to a variance that is near 10 where
// the code begins to fail. LLRs that are all small get finer steps.
float coarse_scale(const std::vector<float>& llr)
{
    constexpr float usual_scale = 2;
    constexpr float least_mean = 6; // steps
    float sum = 1e-20F;
    float count = 0;
    for (std::size_t i = 0; i < llr.size(); i += llr.size() / 256 | 1) {
        sum += std::abs(llr[i]);
        count += llr[i] != 0 ? 1 : 0;
    }
    return std::max(usual_scale, least_mean * count / sum);
}

} // namespace

int convolutional_code::sent_bits(int n_bits, std::string_view pattern)
{
    const auto [whole, rest] = std::div(coded_bits(n_bits), static_cast<int>(pattern.size()));
    return static_cast<int>(whole * std::count(pattern.begin(), pattern.end(), '1') +
                            std::count(pattern.begin(), pattern.begin() + rest, '1'));
}

byte_vector convolutional_code::encode(const byte_vector& bits, std::string_view pattern)
{
    byte_vector sent;
    convolutional_encoder().encode_punctured(bits, pattern, sent);
    return sent;
}

void convolutional_code::to_soft_bits(const std::vector<float>& llr, std::vector<soft_bit>& soft)
{
    soft.resize(llr.size());
    simd::quantise(llr.data(), soft_bit_scale, simd::largest_soft_bit, soft.data(), llr.size());
}

const convolutional_code::soft_bit*
convolutional_code::depuncture(const soft_bit* sent, int n_bits, std::string_view pattern)
{
    if (pattern.find('0') == std::string_view::npos) {
        return sent;
    }
    d_coded.assign(coded_bits(n_bits), 0);
    for_each_sent(n_bits, pattern, [to = d_coded.data(), sent](int i, int j) { to[i] = sent[j]; });
    return d_coded.data();
}

const byte_vector&
convolutional_code::decode(const std::vector<float>& llr, const trellis_order& order, int n_bits)
{
    const int n_steps = n_bits + tail_bits;
    const int steps_per_block = static_cast<int>(order.places.size() / 2);
    const float scale = coarse_scale(llr);
    const int n_pairs = std::max((n_steps + 1) / 2, tail_bits);
    d_steps.resize(2 * static_cast<std::size_t>(n_pairs));
    std::fill(d_steps.begin() + n_steps, d_steps.end(), simd::idle_step);
    d_coded.resize(order.block_size + 1);
    std::size_t first = 0;
    for (int step = 0; step < n_steps; step += steps_per_block) {
        const std::size_t count = std::min<std::size_t>(order.block_size, llr.size() - first);
        simd::quantise(llr.data() + first, scale, simd::largest_coarse_bit, d_coded.data(), count);
        std::fill(d_coded.data() + count, d_coded.data() + d_coded.size(), 0);
        simd::find_branch_costs(d_coded.data(), order.places.data(),
                                std::min(steps_per_block, n_steps - step), &d_steps[step]);
        first += count;
    }
    d_survivors.resize(n_pairs);
    d_bits.resize(d_steps.size());
    simd::find_best_path(d_steps.data(), n_pairs, d_survivors.data(), d_bits.data());
    d_bits.resize(n_bits);
    return d_bits;
}

void convolutional_code::find_extrinsic(const soft_bit* sent,
                                        int n_bits,
                                        std::string_view pattern,
                                        float* extrinsic)
{
    const int n_steps = n_bits + tail_bits;
    d_path_costs.resize(std::max(d_path_costs.size(), simd::path_cost_room(n_steps)));
    d_posterior.resize(coded_bits(n_bits));
    simd::find_posteriors(depuncture(sent, n_bits, pattern), n_steps, d_path_costs.data(),
                          d_posterior.data());
    for_each_sent(n_bits, pattern, [=, posterior = d_posterior.data()](int i, int j) {
        extrinsic[j] = static_cast<float>(posterior[i] - sent[j]) * (1 / soft_bit_scale);
    });
}

} // namespace gr::vblast
