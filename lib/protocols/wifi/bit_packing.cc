// SPDX-License-Identifier: GPL-3.0-or-later
#include "protocols/wifi/bit_packing.h"

#include "protocols/wifi/bit_order.h"

namespace gr::vblast::wifi {

void bit_packing::set_rate(const rate& own)
{
    d_copies.clear();
    const int n_bits = own.point_bits;
    const int half = own.n_carriers / own.n_segments / 2;
    for (int i = 0; i < own.coded_bits() && own.mode.dcm; ++i) {
        const int bit = i % n_bits;
        const int carrier = i / n_bits % half;
        const int lower = (i / n_bits / half * 2 * half + carrier) * n_bits;
        d_copies.push_back({ lower + bit, lower + half * n_bits + (n_bits == 4 ? bit ^ 1 : bit),
                             n_bits == 1 ? (point_before_mapping(own, carrier) + half) % 2 != 0
                                         : n_bits == 2 && bit == 1 });
    }
}

void bit_packing::set_size(const data_size& size, const std::vector<int>& order)
{
    d_moves.clear();
    const int n = static_cast<int>(order.size());
    const int first = (size.n_symbols - 2) * n;
    for (int i = 0; i < size.last_of_pair; ++i) {
        const int packed = size.last_of_pair + i;
        d_moves.emplace_back(first + packed / n * n + order[packed % n], first + n + order[i]);
    }
}

const std::vector<float>& bit_packing::gather(const std::vector<float>& llr)
{
    if (is_plain()) {
        return llr;
    }
    if (d_copies.empty()) {
        d_llr = llr;
        for (const auto& [packed, sent] : d_moves) {
            if (static_cast<std::size_t>(sent) < llr.size()) {
                d_llr[packed] = llr[sent];
            }
        }
        return d_llr;
    }
    d_llr.resize(llr.size() / 2);
    const float* from = llr.data();
    for (auto to = d_llr.begin(); to != d_llr.end(); from += 2 * d_copies.size()) {
        for (const auto& [lower, upper, is_inverted] : d_copies) {
            *to++ = from[lower] + (is_inverted ? -from[upper] : from[upper]);
        }
    }
    return d_llr;
}

template <class Values>
Values bit_packing::with_gap(const Values& packed) const
{
    Values moved = packed;
    for (const auto& [from, to] : d_moves) {
        moved[to] = packed[from];
    }
    return moved;
}

const byte_vector& bit_packing::spread(const byte_vector& bits)
{
    if (is_plain()) {
        return bits;
    }
    if (d_copies.empty()) {
        d_bits = with_gap(bits);
        return d_bits;
    }
    d_bits.resize(2 * bits.size());
    std::uint8_t* to = d_bits.data();
    for (auto from = bits.begin(); from != bits.end(); to += 2 * d_copies.size()) {
        for (const auto& [lower, upper, is_inverted] : d_copies) {
            to[lower] = *from;
            to[upper] = *from++ ^ (is_inverted ? 1 : 0);
        }
    }
    return d_bits;
}

void bit_packing::spread_extrinsic(const std::vector<float>& by_code,
                                   const std::vector<float>& llr,
                                   std::vector<float>& extrinsic) const
{
    if (d_copies.empty()) {
        extrinsic = with_gap(by_code);
        return;
    }
    extrinsic.resize(llr.size());
    auto from = by_code.begin();
    for (std::size_t first = 0; first < llr.size(); first += 2 * d_copies.size()) {
        for (const auto& [lower, upper, is_inverted] : d_copies) {
            const float sign = is_inverted ? -1 : 1;
            extrinsic[first + lower] = *from + sign * llr[first + upper];
            extrinsic[first + upper] = sign * (*from++ + llr[first + lower]);
        }
    }
}

} // namespace gr::vblast::wifi
