// SPDX-License-Identifier: GPL-3.0-or-later
#include "protocols/native/payload_code.h"

#include "protocols/native/scrambler.h"

#include <functional>
#include <numeric>
#include <utility>

namespace gr::vblast {
namespace {

// Each frame starts elsewhere in the sequence, so a packet sent again looks different.
void scramble(byte_vector& bytes, const frame_info& info)
{
    const byte_vector& masks = scrambler_bytes();
    std::size_t first = std::size_t{ info.sequence } * 1021 % masks.size();
    for (std::size_t done = 0; done < bytes.size(); first = 0) {
        const std::size_t count = std::min(bytes.size() - done, masks.size() - first);
        std::transform(&masks[first], &masks[first] + count, &bytes[done], &bytes[done],
                       std::bit_xor());
        done += count;
    }
}

// A step that visits each of n places once, and puts successive visits far apart.
int golden_stride(int n)
{
    int stride = n * 382 / 1000;
    while (std::gcd(stride, n) != 1) {
        ++stride;
    }
    return stride;
}

} // namespace

void payload_code::set_frame(const frame_info& info)
{
    constexpr std::size_t most_kept = 32; // of the millions of lists of constellations
    if (d_interleavers.size() > most_kept) {
        d_interleavers.clear();
    }
    d_info = info;
    d_ldpc.forget();
}

// For each of a symbol's bits in the code's order, its place in [tx][data carrier][bit].
// Successive bits go to distant carriers, to another stream and to another place in the point's
// label. Without a code, they fill [data carrier][tx][bit] in order.
const std::vector<int>& payload_code::interleaver(int symbol)
{
    const int index = d_layout.n_header_symbols + symbol;
    const std::vector<int>& cells = d_layout.carriers.data_cells(index);
    std::vector<int>& table =
        d_interleavers[d_info.constellations][d_layout.carriers.pattern_of(index).data_set];
    if (!table.empty() || cells.empty()) {
        return table;
    }
    const int n_cells = static_cast<int>(cells.size());
    const int n_tx = d_layout.format.n_tx;
    const int n_bits = d_info.most_bits();
    std::vector<int> slots; // the places of the first carrier's bits, as [tx][bit]
    for (int tx = 0; tx < n_tx; ++tx) {
        for (int bit = 0; bit < d_info.bits(tx); ++bit) {
            slots.push_back(tx * d_layout.n_data() * n_bits + bit);
        }
    }
    const int n_slots = static_cast<int>(slots.size());
    const int cell_stride = golden_stride(n_cells);
    const int slot_stride = golden_stride(n_slots);
    const bool is_uniform = d_info.is_uniform();
    for (int i = 0; i < n_cells * n_slots; ++i) {
        int cell = i / n_slots;
        int slot = i % n_slots;
        if (d_layout.format.code) {
            const int step = i % n_cells;
            const int pass = i / n_cells;
            cell = step * cell_stride % n_cells;
            slot = is_uniform
                       ? (step + pass) % n_tx * n_bits + (step + step / n_tx + pass / n_tx) % n_bits
                       : (step + pass) * slot_stride % n_slots;
        }
        table.push_back(slots[slot] + cells[cell] * n_bits);
    }
    return table;
}

// Calls visit(index in the code's order, index in the symbols' order) for each bit of the frame.
template <class Visit>
void payload_code::for_each_place(const Visit& visit)
{
    std::size_t in_order = 0;
    for (int symbol = 0; symbol < d_info.n_symbols; ++symbol) {
        const std::size_t first = static_cast<std::size_t>(symbol) * bits_per_symbol();
        for (const int place : interleaver(symbol)) {
            visit(in_order++, first + place);
        }
    }
}

const trellis_order& payload_code::order_for_trellis()
{
    const int n_symbols = std::min(d_layout.carriers.data_period(), d_info.n_symbols);
    if (!(d_ordered_for.first == d_info && d_ordered_for.second == n_symbols)) {
        d_ordered_for = { d_info, n_symbols };
        std::vector<int> sent;
        for (int symbol = 0; symbol < n_symbols; ++symbol) {
            for (const int place : interleaver(symbol)) {
                sent.push_back(symbol * bits_per_symbol() + place);
            }
        }
        d_order = { sent, n_symbols * bits_per_symbol(), puncture_pattern(d_info.code_rate) };
    }
    return d_order;
}

// The interleavers of the symbols, until they repeat.
bit_selection& payload_code::selection_for_symbols()
{
    const int n_symbols = std::min(d_layout.carriers.data_period(), d_info.n_symbols);
    if (!(d_selected_for.first == d_info && d_selected_for.second == n_symbols)) {
        d_selected_for = { d_info, n_symbols };
        const int n_sent =
            d_info.total_bits() * static_cast<int>(d_layout.carriers.count_data_cells(
                                      d_layout.n_header_symbols, n_symbols));
        std::vector<int> sources(static_cast<std::size_t>(n_symbols) * bits_per_symbol(), n_sent);
        for (int symbol = 0, in_order = 0; symbol < n_symbols; ++symbol) {
            const int first = symbol * bits_per_symbol();
            for (const int place : interleaver(symbol)) {
                sources[first + place] = in_order++;
            }
        }
        d_to_symbols = { std::move(sources), n_sent };
    }
    return d_to_symbols;
}

const byte_vector& payload_code::encode(byte_vector packet)
{
    packet.resize(d_info.length);
    if (has_check()) {
        const std::uint32_t crc = crc32(packet.data(), packet.size());
        for (int i = 0; i < crc_bytes; ++i) {
            packet.push_back(crc >> 8 * i);
        }
        scramble(packet, d_info);
    }
    const byte_vector bits = unpack_bits(packet);
    const int room = d_info.room(d_layout);
    if (d_info.ldpc) {
        d_encoded.resize(room);
        ldpc_field::encode(d_info.codewords(d_layout), bits.data(), d_encoded.data());
    } else if (is_coded()) {
        d_encoder.encode_punctured(bits, puncture_pattern(d_info.code_rate), d_encoded);
    } else {
        d_encoded = bits;
    }
    // Equal bits as filling would make a peak.
    const byte_vector& filling = scrambler_bytes();
    std::size_t done = d_encoded.size();
    for (d_encoded.resize(room); done < d_encoded.size();) {
        const std::size_t first = done % filling.size();
        const std::size_t count = std::min(d_encoded.size() - done, filling.size() - first);
        std::transform(&filling[first], &filling[first] + count, &d_encoded[done],
                       [](std::uint8_t byte) { return byte & 1; });
        done += count;
    }
    selection_for_symbols().apply(
        d_encoded, static_cast<std::size_t>(d_info.n_symbols) * bits_per_symbol(), d_sent);
    return d_sent;
}

void payload_code::deinterleave(const std::vector<float>& llr)
{
    convolutional_code::to_soft_bits(llr, d_received);
    d_in_order.resize(d_received.size());
    for_each_place([to = d_in_order.data(), from = d_received.data()](
                       std::size_t i, std::size_t place) { to[i] = from[place]; });
}

// The bits that fill the last symbol are known, and so are sure.
bool payload_code::feed_back(const std::vector<float>& llr, std::vector<float>& extrinsic)
{
    if (!is_coded()) {
        return false;
    }
    constexpr float sure = 30;
    const std::string_view pattern = puncture_pattern(d_info.code_rate);
    d_extrinsic.resize(d_info.room(d_layout));
    if (d_info.ldpc) {
        d_ldpc.find_extrinsic(d_info.codewords(d_layout), d_in_order.data(), d_extrinsic.data());
    } else {
        deinterleave(llr);
        d_code.find_extrinsic(d_in_order.data(), n_bits(), pattern, d_extrinsic.data());
        for (std::size_t i = convolutional_code::sent_bits(n_bits(), pattern);
             i < d_extrinsic.size(); ++i) {
            d_extrinsic[i] = (scrambler_byte(i) & 1) != 0 ? sure : -sure;
        }
    }
    extrinsic.assign(llr.size(), 0);
    for_each_place([to = extrinsic.data(), from = d_extrinsic.data()](
                       std::size_t i, std::size_t place) { to[place] = from[i]; });
    return true;
}

void payload_code::clear_passed(std::vector<bool>& symbols) const
{
    const auto first_bit = [&](int symbol) {
        return d_layout.carriers.count_data_cells(d_layout.n_header_symbols, symbol) *
               d_info.total_bits();
    };
    if (d_info.ldpc) {
        keep_symbols_of(d_ldpc.failed_bits(d_info.codewords(d_layout)), first_bit, symbols);
    }
}

verdict payload_code::decode(const std::vector<float>& llr, byte_vector& payload)
{
    if (d_info.ldpc) {
        deinterleave(llr);
        byte_vector bits(n_bits());
        d_ldpc.decode(d_info.codewords(d_layout), d_in_order.data(), bits.data());
        payload = pack_bits(bits);
    } else if (is_coded()) {
        payload = pack_bits(d_code.decode(llr, order_for_trellis(), n_bits()));
    } else {
        byte_vector bits(llr.size());
        for_each_place([to = bits.data(), from = llr.data()](std::size_t i, std::size_t place) {
            to[i] = from[place] >= 0 ? 1 : 0;
        });
        bits.resize(n_bits());
        payload = pack_bits(bits);
    }
    if (!has_check()) {
        return verdict::unchecked;
    }
    scramble(payload, d_info);
    std::uint32_t crc = 0;
    for (int i = 0; i < crc_bytes; ++i) {
        crc = crc << 8 | payload.back();
        payload.pop_back();
    }
    return crc == crc32(payload.data(), payload.size()) ? verdict::passed : verdict::failed;
}

} // namespace gr::vblast
