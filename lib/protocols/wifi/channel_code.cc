// SPDX-License-Identifier: GPL-3.0-or-later
#include "protocols/wifi/channel_code.h"

#include "phy/coding/codec.h"
#include "protocols/wifi/bit_fields.h"
#include "protocols/wifi/bit_order.h"

#include <algorithm>
#include <tuple>

namespace gr::vblast::wifi {
namespace {

// After 14 constraint lengths, a trellis has forgotten a wrong first state, even at the rate 5/6.
constexpr int settling_bits = 96;

auto what_orders(const rate& own)
{
    return std::tie(own.kind, own.n_carriers, own.n_streams, own.point_bits, own.n_encoders,
                    own.code_rate, own.mode.ldpc, own.mode.dcm, own.n_segments);
}

// From the encoders' output for a symbol to its bits: the puncturing, and then bit_order().
bit_selection selection_for(const rate& own, const std::vector<int>& order)
{
    const std::string_view pattern = own.mode.ldpc ? "1" : own.puncture_pattern();
    const int n_encoded = own.mode.ldpc ? own.coded_bits() : 2 * own.data_bits();
    std::vector<int> sources(order.size());
    auto place = order.begin();
    for (int encoder = 0; encoder < own.n_encoders; ++encoder) {
        for (int i = 0; i < n_encoded / own.n_encoders; ++i) {
            if (pattern[i % pattern.size()] == '1') {
                sources[*place++] = 2 * (i / 2 * own.n_encoders + encoder) + i % 2;
            }
        }
    }
    return { std::move(sources), n_encoded };
}

} // namespace

void channel_code::set_field(const rate& own, const data_size& size)
{
    if (d_order.empty() || what_orders(own) != what_orders(d_rate)) {
        d_order = bit_order(own);
        d_to_symbols = {};
        d_packing.set_rate(own);
        d_trellis_orders.clear();
        const int per_encoder = own.coded_bits() / own.n_encoders;
        for (auto first = d_order.begin(); first != d_order.end() && !own.mode.ldpc;
             first += per_encoder) {
            d_trellis_orders.emplace_back(
                std::vector(first, first + own.used_bits() / own.n_encoders), own.coded_bits(),
                own.puncture_pattern());
        }
    }
    d_rate = own;
    d_size = size;
    d_packing.set_size(size, d_order);
    d_runs.assign(1, { 0, size.n_symbols });
    d_ldpc.forget();
}

// Calls visit(index in the code's order, index in the symbols' order) for each coded bit.
template <class Visit>
void channel_code::for_each_place(const Visit& visit) const
{
    const int per_symbol = d_rate.coded_bits();
    const int per_encoder = per_symbol / d_rate.n_encoders;
    int in_order = 0;
    for (int encoder = 0; encoder < d_rate.n_encoders; ++encoder) {
        const int* places = &d_order[encoder * per_encoder];
        for (int first = 0, end = n_coded(); first < end; first += per_symbol) {
            for (int i = 0; i < per_encoder; ++i) {
                visit(in_order++, first + places[i]);
            }
        }
    }
}

const byte_vector& channel_code::encode(const byte_vector& bits)
{
    if (d_rate.mode.ldpc) {
        d_encoded.resize(n_coded());
        ldpc_field::encode(d_size.codewords, bits.data(), d_encoded.data());
        scrambler padding(1); // HE's last symbol may hold any bits after the code's
        std::generate(d_encoded.begin() + d_size.codewords.room, d_encoded.end(),
                      [&] { return padding.next(); });
    } else {
        d_encoder.encode(bits, d_rate.n_encoders, d_encoded);
    }
    if (d_to_symbols.empty()) {
        d_to_symbols = selection_for(d_rate, d_order);
    }
    d_to_symbols.apply(d_encoded, n_coded(), d_sent);
    return d_packing.spread(d_sent);
}

void channel_code::put_in_order(const std::vector<float>& llr)
{
    convolutional_code::to_soft_bits(llr, d_received);
    d_received.resize(n_coded());
    d_in_order.resize(n_coded());
    for_each_place([to = d_in_order.data(), from = d_received.data()](int i, int place) {
        to[i] = from[place];
    });
}

const byte_vector& channel_code::decode(const std::vector<float>& sent_llr)
{
    const std::vector<float>& llr = d_packing.gather(sent_llr);
    d_bits.resize(d_size.n_bits);
    if (d_rate.mode.ldpc) {
        put_in_order(llr);
        d_ldpc.decode(d_size.codewords, d_in_order.data(), d_bits.data());
        return d_bits;
    }
    const int n = d_rate.n_encoders;
    for (const auto& [first, end] : d_runs) {
        const bool is_whole = end - first == d_size.n_symbols;
        if (!is_whole) {
            d_run_llr.assign(llr.begin() + first * d_rate.coded_bits(),
                             llr.begin() + end * d_rate.coded_bits());
        }
        const int n_bits = bits_of_encoder_in(first, end);
        const int head = first > 0 ? settling_bits : 0;
        const int tail = end < d_size.n_symbols ? settling_bits : 0;
        for (int encoder = 0; encoder < n; ++encoder) {
            const std::uint8_t* from =
                d_convolutional
                    .decode(is_whole ? llr : d_run_llr, d_trellis_orders[encoder], n_bits)
                    .data();
            std::uint8_t* to = &d_bits[first * d_rate.data_bits() + encoder];
            if (n == 1) {
                std::copy(from + head, from + n_bits - tail, to + head);
            }
            for (int i = head; i < n_bits - tail && n > 1; ++i) {
                to[n * i] = from[i];
            }
        }
    }
    return d_bits;
}

// Without the tail, for which a run that ends early takes its last bits.
int channel_code::bits_of_encoder_in(int first, int end) const
{
    const int last =
        end < d_size.n_symbols ? end * d_rate.data_bits() - d_rate.tail_bits() : d_size.n_bits;
    return (last - first * d_rate.data_bits()) / d_rate.n_encoders;
}

void channel_code::find_extrinsic(const std::vector<float>& llr, std::vector<float>& extrinsic)
{
    if (d_packing.is_plain()) {
        find_packed_extrinsic(llr, extrinsic);
        return;
    }
    find_packed_extrinsic(d_packing.gather(llr), d_packed_extrinsic);
    d_packing.spread_extrinsic(d_packed_extrinsic, llr, extrinsic);
}

// Nothing is said of the padding that follows a tail or the last codeword, nor of a filler.
void channel_code::find_packed_extrinsic(const std::vector<float>& llr,
                                         std::vector<float>& extrinsic)
{
    extrinsic.resize(n_coded());
    if (d_rate.mode.ldpc) {
        d_extrinsic.resize(n_coded());
        std::fill(d_extrinsic.begin() + d_size.codewords.room, d_extrinsic.end(), 0);
        d_ldpc.find_extrinsic(d_size.codewords, d_in_order.data(), d_extrinsic.data());
        for_each_place([to = extrinsic.data(), from = d_extrinsic.data()](int i, int place) {
            to[place] = from[i];
        });
        return;
    }
    const int per_symbol = d_rate.coded_bits();
    const int per_encoder = d_rate.used_bits() / d_rate.n_encoders;
    if (d_rate.used_bits() < per_symbol) {
        std::fill(extrinsic.begin(), extrinsic.end(), 0);
    }
    for (const auto& [first, end] : d_runs) {
        d_run_llr.assign(llr.begin() + first * per_symbol, llr.begin() + end * per_symbol);
        convolutional_code::to_soft_bits(d_run_llr, d_received);
        d_in_order.resize((end - first) * static_cast<std::size_t>(per_encoder));
        for (int encoder = 0; encoder < d_rate.n_encoders; ++encoder) {
            const int* places = &d_order[encoder * per_encoder];
            for (int symbol = 0; symbol < end - first; ++symbol) {
                std::transform(
                    places, places + per_encoder, &d_in_order[symbol * per_encoder],
                    [from = &d_received[symbol * per_symbol]](int place) { return from[place]; });
            }
            d_extrinsic.assign(d_in_order.size(), 0);
            d_convolutional.find_extrinsic(d_in_order.data(), bits_of_encoder_in(first, end),
                                           d_rate.puncture_pattern(), d_extrinsic.data());
            const float* from = d_extrinsic.data();
            for (int symbol = first; symbol < end; ++symbol) {
                std::for_each(places, places + per_encoder,
                              [&from, to = &extrinsic[symbol * per_symbol]](int place) {
                                  to[place] = *from++;
                              });
            }
        }
    }
}

void channel_code::clear_passed(std::vector<bool>& symbols) const
{
    if (d_rate.mode.ldpc) {
        keep_symbols_of(
            d_ldpc.failed_bits(d_size.codewords),
            [&](int symbol) { return symbol * d_rate.coded_bits(); }, symbols);
    }
}

// A run starts and ends in a state that is not known, so it takes some more symbols to either side.
// It has to start where the puncturing pattern does.
void channel_code::focus_on(const std::vector<bool>& symbols)
{
    if (d_rate.mode.ldpc || d_trellis_orders[0].block_size != d_rate.coded_bits()) {
        return;
    }
    const int margin =
        (settling_bits * d_rate.n_encoders + d_rate.tail_bits()) / d_rate.data_bits() + 1;
    d_runs.clear();
    for (int symbol = 0; symbol < d_size.n_symbols; ++symbol) {
        if (!symbols[symbol]) {
            continue;
        }
        if (d_runs.empty() || d_runs.back().second < symbol - margin) {
            d_runs.emplace_back(std::max(symbol - margin, 0), 0);
        }
        // The last symbol may hold only padding and tail.
        const int end = symbol + margin + 1;
        d_runs.back().second = end < d_size.n_symbols - 1 ? end : d_size.n_symbols;
    }
}

} // namespace gr::vblast::wifi
