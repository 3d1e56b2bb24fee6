// SPDX-License-Identifier: GPL-3.0-or-later
#include "protocols/wifi/bit_order.h"

#include <algorithm>
#include <array>

namespace gr::vblast::wifi {
namespace {

// The interleaver and the tone mapper depend only on how many points a segment has.
struct block_shape {
    int n_points;
    int n_columns; // N_COL
    int rotation;  // N_ROT
    int distance;  // D_TM
};

const block_shape& shape_for(int n_points)
{
    static constexpr std::array<block_shape, 13> shapes = { {
        { 12, 4, 2, 1 },
        { 24, 8, 2, 1 },
        { 26, 13, 0, 1 }, // HE-SIG-B with DCM
        { 48, 16, 11, 3 },
        { 51, 17, 11, 3 },
        { 52, 13, 11, 4 },
        { 102, 17, 29, 6 },
        { 108, 18, 29, 6 },
        { 117, 13, 29, 9 },
        { 234, 26, 58, 9 },
        { 468, 0, 0, 12 }, // from here on there is only LDPC
        { 490, 0, 0, 14 },
        { 980, 0, 0, 20 },
    } };
    return shapes.at(
        std::find_if(shapes.begin(), shapes.end(),
                     [&](const block_shape& own) { return own.n_points == n_points; }) -
        shapes.begin());
}

int bits_per_axis(const rate& own) { return std::max(own.point_bits / 2, 1); }

// Neighbours go to distant carriers, and take turns in the places of a label. Each stream's
// carriers are rotated by another amount.
int interleaved(const rate& own, const block_shape& shape, int stream, int bit)
{
    const int n = shape.n_points * own.point_bits;
    const int s = bits_per_axis(own);
    const int spread = n / shape.n_columns * (bit % shape.n_columns) + bit / shape.n_columns;
    const int mixed = spread / s * s + (spread + n - shape.n_columns * spread / n) % s;
    const int rotation = std::array{ 0, 2, 1, 3 }.at(stream) * shape.rotation;
    return (mixed + n - rotation * own.point_bits) % n;
}

int tone_mapped(const rate& own, const block_shape& shape, int bit)
{
    const int per_round = shape.n_points / shape.distance;
    const int point = bit / own.point_bits;
    return (point % per_round * shape.distance + point / per_round) * own.point_bits +
           bit % own.point_bits;
}

} // namespace

int point_before_mapping(const rate& own, int carrier)
{
    const block_shape& shape = shape_for(own.n_carriers / own.n_copies() / own.n_segments);
    const int distance = own.mode.ldpc ? shape.distance : 1;
    return carrier % distance * (shape.n_points / distance) + carrier / distance;
}

std::vector<int> bit_order(const rate& own)
{
    const int per_stream = own.coded_bits() / own.n_streams;
    const int per_segment = per_stream / own.n_segments;
    const int per_encoder = own.coded_bits() / own.n_encoders;
    const block_shape& shape = shape_for(per_segment / own.point_bits);
    const int s = bits_per_axis(own);
    const int round = s * own.n_encoders; // the bits that a stream, or a segment, takes in turn
    std::vector<int> places(own.coded_bits());
    for (int stream = 0; stream < own.n_streams; ++stream) {
        for (int bit = 0; bit < per_stream; ++bit) {
            const int encoder = bit / s % own.n_encoders;
            const int index = (bit / round * own.n_streams + stream) * s + bit % s;
            const int segment = bit / round % own.n_segments;
            const int within = bit / (round * own.n_segments) * round + bit % round;
            const int place = !own.mode.ldpc           ? interleaved(own, shape, stream, within)
                              : own.kind != format::ht ? tone_mapped(own, shape, within)
                                                       : within;
            places[encoder * per_encoder + index] =
                stream * per_stream + segment * per_segment + place;
        }
    }
    return places;
}

} // namespace gr::vblast::wifi
