// SPDX-License-Identifier: GPL-3.0-or-later
#include "protocols/wifi/bit_order.h"

#include <algorithm>
#include <array>

namespace gr::vblast::wifi {
namespace {

int bits_per_axis(const rate& own) { return std::max(own.point_bits / 2, 1); }

// Neighbours go to distant carriers, and take turns in the places of a label. Each stream's
// carriers are rotated by another amount.
int interleaved(const rate& own, int stream, int bit)
{
    const int width = width_index(own.mode.bandwidth);
    const int n = own.n_carriers * own.point_bits;
    const int n_columns = own.kind == format::legacy ? 16 : std::array{ 13, 18, 26 }.at(width);
    const int s = bits_per_axis(own);
    const int spread = n / n_columns * (bit % n_columns) + bit / n_columns;
    const int mixed = spread / s * s + (spread + n - n_columns * spread / n) % s;
    const int rotation = std::array{ 0, 2, 1, 3 }.at(stream) * std::array{ 11, 29, 58 }.at(width);
    return (mixed + n - rotation * own.point_bits) % n;
}

int tone_mapped(const rate& own, int bit)
{
    const int distance = std::array{ 4, 6, 9 }.at(width_index(own.mode.bandwidth));
    const int per_round = own.n_carriers / distance;
    const int point = bit / own.point_bits;
    return (point % per_round * distance + point / per_round) * own.point_bits +
           bit % own.point_bits;
}

} // namespace

std::vector<int> bit_order(const rate& own)
{
    const int per_stream = own.n_carriers * own.point_bits;
    const int per_encoder = own.coded_bits() / own.n_encoders;
    const int s = bits_per_axis(own);
    std::vector<int> places(own.coded_bits());
    for (int stream = 0; stream < own.n_streams; ++stream) {
        for (int bit = 0; bit < per_stream; ++bit) {
            const int encoder = bit / s % own.n_encoders;
            const int index = (bit / (s * own.n_encoders) * own.n_streams + stream) * s + bit % s;
            const int place = !own.mode.ldpc            ? interleaved(own, stream, bit)
                              : own.kind == format::vht ? tone_mapped(own, bit)
                                                        : bit;
            places[encoder * per_encoder + index] = stream * per_stream + place;
        }
    }
    return places;
}

} // namespace gr::vblast::wifi
