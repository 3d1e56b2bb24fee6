// SPDX-License-Identifier: GPL-3.0-or-later
#include "protocols/native/frame_info.h"

#include "detector/arguments.h"
#include "phy/coding/convolutional_code.h"

namespace gr::vblast {
namespace {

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
    const int n_bits = 8 * (length + (layout.format.code ? crc_bytes : 0));
    return layout.format.code && code_rate != no_code_rate
               ? convolutional_code::sent_bits(n_bits, puncture_pattern(code_rate))
               : n_bits;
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

std::string_view puncture_pattern(int code_rate)
{
    constexpr std::array<std::string_view, 3> patterns = { "11", "1110", "111001" };
    return patterns.at(code_rate);
}

int most_symbols(const frame_layout& layout)
{
    const int period = layout.carriers.period();
    return static_cast<int>((std::int64_t{ period } << 22) /
                            (layout.format.n_tx * layout.carriers.count_data_cells(0, period)));
}

frame_info frame_info::agreed(const frame_layout& layout,
                              const std::string& constellation,
                              const std::string& code_rate,
                              int n_symbols)
{
    frame_info info;
    info.constellation = constellation_index(constellation);
    info.code_rate = code_rate_index(code_rate);
    if (layout.format.header == (n_symbols != 0)) {
        refuse(layout.format.header
                   ? "n_symbols is for formats without a header; leave it at 0"
                   : "this frame format has no header, so n_symbols must give the number "
                     "of data symbols in a frame");
    }
    if (!layout.format.header) {
        info.fill(layout, n_symbols);
    }
    return info;
}

int frame_info::room(const frame_layout& layout) const
{
    return static_cast<int>(layout.carriers.count_data_cells(layout.n_header_symbols, n_symbols) *
                            layout.format.n_tx * bits_per_point());
}

int frame_info::symbols_needed(const frame_layout& layout) const
{
    const int per_cell = layout.format.n_tx * bits_per_point();
    return layout.carriers.symbols_for(
        layout.n_header_symbols, (sent_bits(layout, length, code_rate) + per_cell - 1) / per_cell);
}

void frame_info::fill(const frame_layout& layout, int symbols)
{
    length = 1;
    require_range("n_symbols", symbols, symbols_needed(layout), most_symbols(layout));
    n_symbols = symbols;
    const int n_bits = room(layout);
    length = layout.format.code ? std::min(n_bits / 8, max_payload_bytes) : n_bits / 8;
    while (sent_bits(layout, length, code_rate) > n_bits) {
        --length;
    }
}

frame_contents frame_info::describe(const frame_layout& layout) const
{
    return { length,
             n_symbols,
             constellation_names.at(constellation),
             code_rate_names.at(layout.format.code ? code_rate : no_code_rate),
             layout.format.header ? std::optional(sequence) : std::nullopt,
             last };
}

} // namespace gr::vblast
