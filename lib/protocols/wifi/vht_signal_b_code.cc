// SPDX-License-Identifier: GPL-3.0-or-later
#include "protocols/wifi/vht_signal_b_code.h"

#include "protocols/wifi/bit_fields.h"
#include "protocols/wifi/carriers.h"

namespace gr::vblast::wifi {
namespace {

data_size one_symbol(int n_bits)
{
    data_size size;
    size.n_symbols = 1;
    size.n_bits = n_bits;
    return size;
}

} // namespace

void vht_signal_b_code::encode(
    const vht_signal_b& signal, int bandwidth, int first_stream, int n_sts, complex_vector& cells)
{
    const rate plain(wifi_mode{ "vht", 0, 1, bandwidth });
    byte_vector bits;
    for (int channel = 0; channel < bandwidth / 20; ++channel) {
        append_number(bits, signal.bits, signal.n_bits + convolutional_code::tail_bits);
        append_number(bits, 0, channel % 4 == 3 ? 1 : 0); // pads each 80 MHz
    }
    d_code.set_field(plain, one_symbol(signal.n_bits));
    const byte_vector& coded = d_code.encode(bits);
    for (int stream = first_stream; stream < first_stream + n_sts; ++stream) {
        std::transform(coded.begin(), coded.end(), &cells[stream * coded.size()],
                       [sign = training_sign(stream, 0)](std::uint8_t bit) {
                           return bit != 0 ? sign : -sign;
                       });
    }
}

// Of the copies in a wide frame, only the first is read.
std::uint64_t vht_signal_b_code::decode(const complex_vector& soft, const user& own)
{
    const rate plain(wifi_mode{ "vht", 0, 1, own.mode.bandwidth });
    std::vector<float> llr(plain.n_carriers);
    for (int stream = own.first_stream; stream < own.first_stream + own.n_sts(); ++stream) {
        for (std::size_t i = 0; i < llr.size(); ++i) {
            llr[i] += training_sign(stream, 0) * soft[stream * llr.size() + i].real();
        }
    }
    const int n_bits = vht_signal_b(own.mode.bandwidth, 0).n_bits;
    d_code.set_field(plain, one_symbol(n_bits));
    return number_at(d_code.decode(llr), 0, n_bits);
}

// They lie as in the first data symbol, with the polarity of the symbol before.
int vht_signal_b_code::pilot_index() { return index_with_polarity(polarity_period - 1); }

} // namespace gr::vblast::wifi
