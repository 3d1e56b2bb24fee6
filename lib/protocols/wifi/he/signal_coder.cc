// SPDX-License-Identifier: GPL-3.0-or-later
#include "protocols/wifi/he/signal_coder.h"

#include "phy/ofdm/mapper.h"
#include "protocols/wifi/bit_order.h"

#include <cmath>

namespace gr::vblast::wifi::he {
namespace {

constexpr int n_heard = signal_coder::n_carriers - 2 * signal_coder::n_edge;

// The LLRs of one axis of a Gray-coded point, each by its nearest boundary.
void demap_axis(float value, float gain, int point_bits, float* llr)
{
    const float unit =
        point_bits == 1 ? 1 : std::sqrt(1.5F / static_cast<float>((1 << point_bits) - 1));
    const int n_bits = std::max(point_bits / 2, 1);
    llr[0] = unit * value;
    for (int bit = 1; bit < n_bits; ++bit) {
        llr[bit] =
            static_cast<float>(1 << (n_bits - bit)) * unit * unit * gain - std::abs(llr[bit - 1]);
    }
}

} // namespace

// The rates and the interleaver are those of VHT at 20 MHz.
void signal_coder::set_rate(int mcs, bool dcm)
{
    d_rate = rate(wifi_mode{ "vht", mcs });
    d_rate.mode.dcm = dcm;
}

void signal_coder::set_size(int n_symbols, int n_bits)
{
    data_size size;
    size.n_symbols = n_symbols;
    size.n_bits = n_bits - convolutional_code::tail_bits;
    d_code.set_field(d_rate, size);
}

complex_vector signal_coder::encode(byte_vector bits, int n_symbols)
{
    bits.resize(n_symbols * static_cast<std::size_t>(d_rate.data_bits()));
    set_size(n_symbols, static_cast<int>(bits.size()));
    complex_vector points(n_symbols * static_cast<std::size_t>(n_carriers));
    map_bits(d_code.encode(bits).data(), d_rate.point_bits, d_rate.point_bits, points.data(),
             n_symbols * n_carriers);
    return points;
}

byte_vector
signal_coder::decode(const complex_vector& soft, const std::vector<float>& gains, int n_bits)
{
    const int n_symbols = static_cast<int>(soft.size()) / n_heard;
    const int b = d_rate.point_bits;
    d_llr.assign(n_symbols * static_cast<std::size_t>(d_rate.sent_bits()), 0);
    for (std::size_t i = 0; i < soft.size(); ++i) {
        float* llr = &d_llr[(i / n_heard * n_carriers + n_edge + i % n_heard) * b];
        const float gain = b > 2 ? gains[i % n_heard] : 0;
        demap_axis(soft[i].real(), gain, b, llr);
        if (b > 1) {
            demap_axis(soft[i].imag(), gain, b, llr + b / 2);
        }
    }
    set_size(n_symbols, n_bits);
    return d_code.decode(d_llr);
}

void signal_coder::turn_upper_half(complex_vector& values, int per_symbol) const
{
    const bool is_turned = !d_rate.mode.dcm || d_rate.point_bits > 1; // DCM has done it to BPSK
    for (std::size_t i = 1; i < values.size() && is_turned; i += 2) {
        values[i] *= static_cast<int>(i % per_symbol) >= per_symbol / 2 ? -1.0F : 1.0F;
    }
}

std::vector<int> signal_coder::coded_bits_by_carrier()
{
    const std::vector<int> places = bit_order(rate(wifi_mode{ "vht" }));
    std::vector<int> bits(n_carriers);
    for (int bit = 0; bit < n_carriers; ++bit) {
        bits[places[bit]] = bit;
    }
    return bits;
}

} // namespace gr::vblast::wifi::he
