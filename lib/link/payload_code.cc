// SPDX-License-Identifier: GPL-3.0-or-later
#include "payload_code.h"

#include <numeric>

namespace gr::vblast {
namespace {

// Each frame starts elsewhere in the sequence, so a packet sent again looks different.
void scramble(byte_vector& bytes, const frame_info& info)
{
    std::size_t index = std::size_t{ info.sequence } * 1021;
    for (std::uint8_t& byte : bytes) {
        byte ^= scrambler_byte(index++);
    }
}

// Calls visit(index) for each of n_bits coded bits that is sent.
template <class Visit>
void for_each_kept(int code_rate, std::size_t n_bits, Visit visit)
{
    const std::string pattern = puncture_pattern(code_rate);
    for (std::size_t i = 0, phase = 0; i < n_bits; ++i) {
        if (pattern[phase] == '1') {
            visit(i);
        }
        phase = phase + 1 == pattern.size() ? 0 : phase + 1;
    }
}

} // namespace

payload_code::payload_code(const frame_layout& layout) : d_layout(layout) {}

byte_vector payload_code::encode(byte_vector packet, const frame_info& info)
{
    packet.resize(info.length);
    if (d_layout.code) {
        const std::uint64_t crc = d_crc.compute(packet);
        for (int i = 0; i < crc_bytes; ++i) {
            packet.push_back(crc >> 8 * i);
        }
        scramble(packet, info);
    }
    byte_vector bits;
    if (d_layout.code && info.code_rate != no_code_rate) {
        bits = d_code.encode(packet);
        std::size_t n_kept = 0;
        for_each_kept(info.code_rate, bits.size(),
                      [&](std::size_t i) { bits[n_kept++] = bits[i]; });
        bits.resize(n_kept);
    } else {
        bits = unpack_bits(packet);
    }
    // Equal bits as filling would make a peak.
    const auto n_bits = static_cast<std::size_t>(info.n_symbols) * info.bits_per_symbol(d_layout);
    while (bits.size() < n_bits) {
        bits.push_back(scrambler_byte(bits.size()) & 1);
    }
    return bits;
}

bool payload_code::decode(const byte_vector& soft_bits, const frame_info& info, byte_vector& packet)
{
    const int n_bytes = info.length + (d_layout.code ? crc_bytes : 0);
    if (d_layout.code && info.code_rate != no_code_rate) {
        const int n_coded = convolutional_code::coded_bits(n_bytes);
        byte_vector coded(n_coded, unknown_bit);
        const std::uint8_t* from = soft_bits.data();
        std::uint8_t* to = coded.data();
        if (info.code_rate == 0) {
            std::copy_n(from, n_coded, to);
        } else {
            for_each_kept(info.code_rate, n_coded,
                          [to, from](std::size_t i) mutable { to[i] = *from++; });
        }
        packet = d_code.decode(coded, n_bytes);
    } else {
        byte_vector bits(soft_bits.begin(), soft_bits.begin() + 8L * n_bytes);
        for (std::uint8_t& bit : bits) {
            bit = bit >= unknown_bit ? 1 : 0;
        }
        packet = pack_bits(bits);
    }
    if (!d_layout.code) {
        return true;
    }
    scramble(packet, info);
    std::uint64_t crc = 0;
    for (int i = 0; i < crc_bytes; ++i) {
        crc = crc << 8 | packet.back();
        packet.pop_back();
    }
    return crc == d_crc.compute(packet);
}

// Successive coded bits go to distant carriers, to the next stream and to another place
// in the point's label. Without a code, bits fill [data carrier][tx][bit] in order.
const std::vector<int>& payload_code::interleaver(const frame_info& info)
{
    std::vector<int>& table = d_interleavers.at(info.constellation);
    if (!table.empty()) {
        return table;
    }
    const int n_data = d_layout.n_data();
    const int n_tx = d_layout.n_tx;
    const int n_bits = info.bits_per_point();
    int stride = n_data * 382 / 1000;
    while (std::gcd(stride, n_data) != 1) {
        ++stride;
    }
    table.resize(info.bits_per_symbol(d_layout));
    for (int i = 0; i < static_cast<int>(table.size()); ++i) {
        const int step = i % n_data;
        const int pass = i / n_data;
        const int carrier = d_layout.code ? step * stride % n_data : i / (n_tx * n_bits);
        const int tx = (d_layout.code ? step + pass : i / n_bits) % n_tx;
        const int bit = (d_layout.code ? step + step / n_tx + pass / n_tx : i) % n_bits;
        table[(tx * n_data + carrier) * n_bits + bit] = i;
    }
    return table;
}

} // namespace gr::vblast
