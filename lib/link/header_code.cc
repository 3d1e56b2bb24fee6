// SPDX-License-Identifier: GPL-3.0-or-later
#include "header_code.h"

namespace gr::vblast {
namespace {

// Length (16 bits), sequence (24), constellation (3), code rate (2), last (1), zero (2).
constexpr int field_bytes = 6;
constexpr int header_bytes = field_bytes + 2;
constexpr int header_bits = convolutional_code::coded_bits(header_bytes);

} // namespace

header_code::header_code(const frame_layout& layout)
    : d_layout(layout),
      d_n_symbols(layout.header ? (header_bits + layout.n_data() - 1) / layout.n_data() : 0),
      d_code(header_bytes)
{
    for (int i = 0; i < d_n_symbols * layout.n_data(); ++i) {
        d_source.push_back(i * 11 % header_bits); // neighbours in the code go far apart
        d_flips.push_back(scrambler_byte(i) & 1);
    }
}

byte_vector header_code::encode(const frame_info& info)
{
    std::uint64_t fields = info.length;
    fields = fields << 24 | info.sequence;
    fields = fields << 3 | info.constellation;
    fields = fields << 2 | info.code_rate;
    fields = fields << 3 | (info.last ? 4 : 0);
    byte_vector bytes;
    for (int i = field_bytes - 1; i >= 0; --i) {
        bytes.push_back(fields >> 8 * i);
    }
    const std::uint64_t crc = d_crc.compute(bytes);
    bytes.push_back(crc >> 8);
    bytes.push_back(crc);

    const byte_vector coded = d_code.encode(bytes);
    byte_vector sent = d_flips;
    for (std::size_t i = 0; i < sent.size(); ++i) {
        sent[i] ^= coded[d_source[i]];
    }
    return sent;
}

std::optional<frame_info> header_code::decode(const std::vector<float>& llr)
{
    std::array<float, header_bits> sums{};
    for (std::size_t i = 0; i < d_source.size(); ++i) {
        sums.at(d_source[i]) += d_flips[i] != 0 ? -llr[i] : llr[i];
    }
    byte_vector soft(header_bits);
    to_soft_bits(sums.data(), header_bits, soft.data());
    const byte_vector bytes = d_code.decode(soft, header_bytes);

    std::uint64_t word = 0;
    for (const std::uint8_t byte : bytes) {
        word = word << 8 | byte;
    }
    const std::uint64_t fields = word >> 16;
    frame_info info;
    info.length = static_cast<int>(fields >> 32);
    info.sequence = fields >> 8 & 0xffffff;
    info.constellation = static_cast<int>(fields >> 5 & 7);
    info.code_rate = static_cast<int>(fields >> 3 & 3);
    info.last = (fields & 4) != 0;
    if (d_crc.compute(bytes.data(), field_bytes) != (word & 0xffff) || (fields & 3) != 0 ||
        info.length == 0 || info.constellation >= static_cast<int>(constellation_names.size())) {
        return std::nullopt;
    }
    info.n_symbols = info.symbols_needed(d_layout);
    return info;
}

} // namespace gr::vblast
