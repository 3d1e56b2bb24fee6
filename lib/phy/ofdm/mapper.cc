// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/ofdm/mapper.h"

#include <gnuradio/vblast/constellation.h>

#include <boost/endian/conversion.hpp>
#include <boost/integer.hpp>

#include <array>
#include <cstring>

namespace gr::vblast {
namespace {

template <int Bits>
unsigned label_at(const std::uint8_t* bits)
{
    if constexpr (Bits == 6 || Bits == 10) {
        return label_at<Bits - 2>(bits) << 2 | label_at<2>(bits + Bits - 2);
    } else {
        // As in pack_bits(), a product gathers the bits in its top byte.
        using word = typename boost::uint_t<8 * Bits>::exact;
        const std::uint64_t spread =
            boost::endian::endian_load<word, Bits, boost::endian::order::little>(bits);
        return spread * 0x8040201008040201 >> (64 - Bits);
    }
}

template <int Bits>
void map_labels(const std::uint8_t* bits, std::ptrdiff_t stride, gr_complex* points, int count)
{
    constexpr std::array names = { "bpsk", "qpsk", "qam16", "qam64", "qam256", "qam1024" };
    static const std::vector<gr_complex> constellation = constellation_points(names[Bits / 2]);
    const gr_complex* by_label = constellation.data();
#pragma GCC unroll 4
    for (int i = 0; i < count; ++i) {
        std::memcpy(points + i, by_label + label_at<Bits>(bits + i * stride), sizeof(gr_complex));
    }
}

} // namespace

void map_bits(const std::uint8_t* bits, int label_bits, int stride, gr_complex* points, int count)
{
    static constexpr std::array by_size = { map_labels<1>, map_labels<2>, map_labels<4>,
                                            map_labels<6>, map_labels<8>, map_labels<10> };
    by_size.at(label_bits / 2)(bits, stride, points, count);
}

} // namespace gr::vblast
