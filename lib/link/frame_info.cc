// SPDX-License-Identifier: GPL-3.0-or-later
#include "frame_info.h"

#include "../detector/arguments.h"
#include "../dictionary.h"
#include "bit_code.h"

namespace gr::vblast {
namespace {

// Bounds a frame's memory, with room for the longest packet in BPSK at rate 1/2.
int most_symbols(const frame_layout& layout) { return (1 << 22) / (layout.n_tx * layout.n_data()); }

template <std::size_t n>
int index_in(const std::array<const char*, n>& names, const char* what, const std::string& name)
{
    std::string all;
    for (std::size_t i = 0; i < n; ++i) {
        if (name == names[i]) {
            return static_cast<int>(i);
        }
        all += (i == 0 ? "" : ", ") + std::string(names[i]);
    }
    refuse(what, " is '", name, "'; it must be one of ", all);
}

int sent_bits(const frame_layout& layout, int length, int code_rate)
{
    if (!layout.code || code_rate == no_code_rate) {
        return 8 * (length + (layout.code ? crc_bytes : 0));
    }
    const std::string& pattern = puncture_pattern(code_rate);
    const auto [whole, rest] = std::div(convolutional_code::coded_bits(length + crc_bytes),
                                        static_cast<int>(pattern.size()));
    return static_cast<int>(whole * std::count(pattern.begin(), pattern.end(), '1') +
                            std::count(pattern.begin(), pattern.begin() + rest, '1'));
}

} // namespace

int constellation_index(const std::string& name)
{
    return index_in(constellation_names, "constellation", name);
}

int code_rate_index(const std::string& name)
{
    return index_in(code_rate_names, "code_rate", name);
}

const std::string& puncture_pattern(int code_rate)
{
    static const std::array<std::string, 3> patterns = { "11", "1110", "111001" };
    return patterns.at(code_rate);
}

int frame_info::symbols_needed(const frame_layout& layout) const
{
    return (sent_bits(layout, length, code_rate) + bits_per_symbol(layout) - 1) /
           bits_per_symbol(layout);
}

void frame_info::fill(const frame_layout& layout, int symbols)
{
    length = 1;
    require_range("n_symbols", symbols, symbols_needed(layout), most_symbols(layout));
    n_symbols = symbols;
    const int room = symbols * bits_per_symbol(layout);
    length = layout.code ? std::min(room / 8, max_payload_bytes) : room / 8;
    while (sent_bits(layout, length, code_rate) > room) {
        --length;
    }
}

pmt::pmt_t frame_info::to_dict(const frame_layout& layout) const
{
    const pmt::pmt_t dict =
        dictionary({ { "length", pmt::from_long(length) },
                     { "n_symbols", pmt::from_long(n_symbols) },
                     { "constellation", pmt::intern(constellation_names.at(constellation)) },
                     { "code_rate",
                       pmt::intern(code_rate_names.at(layout.code ? code_rate : no_code_rate)) } });
    return layout.header ? dictionary({ { "sequence", pmt::from_long(sequence) },
                                        { "last", pmt::from_bool(last) } },
                                      dict)
                         : dict;
}

frame_info frame_info::from_dict(const frame_layout& layout, const pmt::pmt_t& dict)
{
    frame_info info;
    info.constellation = constellation_index(name_in(dict, "constellation"));
    info.code_rate = code_rate_index(name_in(dict, "code_rate"));
    info.sequence = static_cast<std::uint32_t>(number_in(dict, "sequence", 0, (1 << 24) - 1, 0));
    info.length =
        static_cast<int>(number_in(dict, "length", 1, layout.code ? max_payload_bytes : 1 << 23));
    info.n_symbols = static_cast<int>(
        number_in(dict, "n_symbols", info.symbols_needed(layout), most_symbols(layout)));
    return info;
}

} // namespace gr::vblast
