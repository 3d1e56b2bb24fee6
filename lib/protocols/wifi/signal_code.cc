// SPDX-License-Identifier: GPL-3.0-or-later
#include "protocols/wifi/signal_code.h"

#include "protocols/wifi/bit_fields.h"

namespace gr::vblast::wifi {
namespace {

gr_complex axis_of(std::size_t point, unsigned rotated)
{
    return (rotated >> point / signal_code::n_carriers & 1) != 0 ? gr_complex(0, 1) : 1;
}

} // namespace

complex_vector combine_channels(const complex_vector& soft, int n_channels)
{
    constexpr int n = signal_code::n_carriers;
    complex_vector sum(soft.size() / n_channels);
    for (std::size_t part = 0; part < soft.size() / n; ++part) {
        simd::add_scaled(&soft[part * n], 1, &sum[part / n_channels * n], n);
    }
    return sum;
}

bool is_rotated(const complex_vector& soft, int symbol)
{
    constexpr int n = signal_code::n_carriers;
    float balance = 0;
    for (int i = symbol * n; i < (symbol + 1) * n; ++i) {
        balance += (soft[i] * soft[i]).real();
    }
    return balance < 0;
}

float agreement(const complex_vector& soft, const complex_vector& points)
{
    float matched = 0;
    float total = 1e-20F;
    for (std::size_t i = 0; i < points.size(); ++i) {
        matched += soft[i].real() * points[i].real();
        total += std::abs(soft[i].real());
    }
    return matched / total;
}

void signal_code::set_size(int n_bits)
{
    static const rate slowest(wifi_mode{ "legacy" });
    data_size size;
    size.n_bits = n_bits;
    size.n_symbols = (n_bits + convolutional_code::tail_bits) / slowest.data_bits();
    d_code.set_field(slowest, size);
}

complex_vector signal_code::encode(std::uint64_t bits, int n_bits, unsigned rotated)
{
    set_size(n_bits);
    byte_vector listed;
    append_number(listed, bits, n_bits);
    append_number(listed, 0, convolutional_code::tail_bits);
    complex_vector points;
    for (const std::uint8_t bit : d_code.encode(listed)) {
        points.push_back(axis_of(points.size(), rotated) * (bit != 0 ? 1.0F : -1.0F));
    }
    return points;
}

std::uint64_t signal_code::decode(const complex_vector& soft, int n_bits, unsigned rotated)
{
    set_size(n_bits);
    std::vector<float> llr(soft.size());
    for (std::size_t i = 0; i < soft.size(); ++i) {
        llr[i] = (soft[i] * std::conj(axis_of(i, rotated))).real();
    }
    return number_at(d_code.decode(llr), 0, n_bits);
}

} // namespace gr::vblast::wifi
