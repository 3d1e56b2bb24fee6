// SPDX-License-Identifier: GPL-3.0-or-later
#include "protocols/wifi/data_size.h"

#include <algorithm>

namespace gr::vblast::wifi {
namespace {

void plan_codewords(const rate& own, data_size& size)
{
    size.codewords = { size.n_bits, size.n_symbols * own.coded_bits(), own.code_denominator() };
    size.has_extra = size.codewords.punctures_too_much();
    if (size.has_extra) {
        size.n_symbols += own.symbols_per_block();
        size.codewords.room = size.n_symbols * own.coded_bits();
    }
}

data_size complete(const rate& own, int length, int n_symbols)
{
    data_size size;
    size.n_symbols = n_symbols;
    size.n_bits = own.kind == format::vht ? n_symbols * own.data_bits() - own.tail_bits()
                                          : service_bits + 8 * length;
    size.length = (size.n_bits - service_bits) / 8;
    if (own.mode.ldpc) {
        plan_codewords(own, size);
    }
    return size;
}

int short_data_bits(const rate& own)
{
    return own.short_bits * (own.code_rate + 1) / own.code_denominator();
}

int bits_up_to(const rate& own, const data_end& end, int per_symbol, int per_quarter)
{
    const int block = own.symbols_per_block();
    return (end.n_symbols - block) * per_symbol +
           block * (end.quarters < 4 ? end.quarters * per_quarter : per_symbol);
}

} // namespace

data_end data_end::for_length(const rate& own, int length)
{
    const int block = own.symbols_per_block();
    const int n_bits = service_bits + 8 * length + own.tail_bits();
    const int excess = n_bits % (block * own.data_bits());
    return { block * divide_up(n_bits, block * own.data_bits()),
             own.kind == format::he && excess > 0
                 ? std::min(divide_up(excess, block * short_data_bits(own)), 4)
                 : 4 };
}

data_end data_end::extended(const rate& own) const
{
    if (quarters < 4) {
        return { n_symbols, quarters + 1, true };
    }
    return { n_symbols + own.symbols_per_block(), own.kind == format::he ? 1 : 4, true };
}

data_end data_end::unextended(const rate& own) const
{
    if (!has_extra) {
        return *this;
    }
    return own.kind == format::he && quarters > 1 ? data_end{ n_symbols, quarters - 1 }
                                                  : data_end{ n_symbols - own.symbols_per_block() };
}

// The extra room holds parity for an LDPC user, and more data for any other.
std::optional<data_size> data_size::up_to(const rate& own, const data_end& end)
{
    const data_end filled = own.mode.ldpc ? end.unextended(own) : end;
    data_size size;
    size.n_bits = bits_up_to(own, filled, own.data_bits(), short_data_bits(own)) - own.tail_bits();
    if (filled.n_symbols <= 0 || end.n_symbols % own.symbols_per_block() != 0 ||
        size.n_bits < service_bits) {
        return std::nullopt;
    }
    size.n_symbols = end.n_symbols;
    size.length = (size.n_bits - service_bits) / 8;
    size.last_of_pair = own.mode.stbc > 0 && end.quarters < 4 ? end.quarters * own.short_bits : 0;
    if (own.mode.ldpc) {
        size.has_extra = end.has_extra;
        size.codewords = { size.n_bits, bits_up_to(own, filled, own.coded_bits(), own.short_bits),
                           own.code_denominator() };
        size.codewords.room = bits_up_to(own, end, own.coded_bits(), own.short_bits);
    }
    return size;
}

data_end common_end(const std::vector<std::pair<rate, int>>& users)
{
    data_end end{ 0, 0 };
    for (const auto& [own, length] : users) {
        end = std::max(end, data_end::for_length(own, length));
    }
    for (const auto& [own, length] : users) {
        const std::optional<data_size> size = data_size::up_to(own, end);
        if (own.mode.ldpc && size && size->codewords.punctures_too_much()) {
            return end.extended(own);
        }
    }
    return end;
}

data_size data_size::for_length(const rate& own, int length)
{
    const int block = own.symbols_per_block();
    return complete(
        own, length,
        block * divide_up(service_bits + 8 * length + own.tail_bits(), block * own.data_bits()));
}

std::optional<data_size> data_size::for_vht_symbols(const rate& own, int n_symbols, bool has_extra)
{
    const int first = n_symbols - (has_extra ? own.symbols_per_block() : 0);
    if (first <= 0 || first % own.symbols_per_block() != 0) {
        return std::nullopt;
    }
    const data_size size = complete(own, 0, first);
    return size.n_symbols == n_symbols ? std::optional(size) : std::nullopt;
}

int data_size::frame_time(const rate& own) const
{
    return own.preamble_time() + data_time(n_symbols, own.mode.short_guard);
}

} // namespace gr::vblast::wifi
