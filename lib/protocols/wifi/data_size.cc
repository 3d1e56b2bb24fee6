// SPDX-License-Identifier: GPL-3.0-or-later
#include "protocols/wifi/data_size.h"

#include <algorithm>

namespace gr::vblast::wifi {
namespace {

void plan_codewords(const rate& own, data_size& size)
{
    codeword_plan& plan = size.codewords;
    const int parts = own.code_denominator(); // of which one is parity
    int room = size.n_symbols * own.coded_bits();
    const auto has_spare = [&](int bits) { return room >= size.n_bits + bits / parts; };
    plan.count = 1;
    plan.length = 1944;
    if (room <= 648) {
        plan.length = has_spare(912) ? 1296 : 648;
    } else if (room <= 1296) {
        plan.length = has_spare(1464) ? 1944 : 1296;
    } else if (room > 2592) {
        plan.count = divide_up(size.n_bits, 1944 / parts * (parts - 1));
    } else if (room > 1944) {
        plan.count = 2;
        plan.length = has_spare(2916) ? 1944 : 1296;
    }
    const int parity = plan.count * plan.length / parts;
    plan.shortened = std::max(parity * (parts - 1) - size.n_bits, 0);
    const auto missing = [&] { return plan.count * plan.length - plan.shortened - room; };
    size.has_extra =
        (10 * missing() > parity && 10 * plan.shortened < 12 * missing() * (parts - 1)) ||
        10 * missing() > 3 * parity;
    if (size.has_extra) {
        size.n_symbols += own.symbols_per_block();
        room = size.n_symbols * own.coded_bits();
    }
    plan.punctured = std::max(missing(), 0);
    plan.repeated = std::max(-missing(), 0);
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

} // namespace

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
    return own.preamble_time() +
           4 * (own.mode.short_guard ? divide_up(9 * n_symbols, 10) : n_symbols);
}

} // namespace gr::vblast::wifi
