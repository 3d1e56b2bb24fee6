// SPDX-License-Identifier: GPL-3.0-or-later
#include "protocols/native/frame_layout.h"

#include "detector/arguments.h"
#include "phy/ofdm/modulator.h"

#include <gnuradio/vblast/views.h>

#include <algorithm>

namespace gr::vblast {
namespace {

void check_values(const char* name, const std::vector<gr_complex>& values)
{
    for (const gr_complex value : values) {
        if (value != 0.0F && !(std::abs(value) >= 1e-6F && std::abs(value) <= 1000)) {
            refuse(name, " has a value of magnitude ", std::abs(value),
                   "; it must be 0 or from 1e-6 to 1000, where a data point has 1");
        }
    }
}

void check_known(const char* name, const std::vector<known_symbol>& symbols, int n_tx, int fft_len)
{
    if (symbols.size() > 64) {
        refuse(name, " has ", symbols.size(), " symbols; it may have at most 64");
    }
    for (const known_symbol& symbol : symbols) {
        if (static_cast<int>(symbol.values.size()) != n_tx * fft_len) {
            refuse("a symbol of ", name, " has ", symbol.values.size(), " values; it must have ",
                   n_tx * fft_len, " ([tx][fft_len])");
        }
        check_values(name, symbol.values);
        require_range("a known symbol's prefix_len", symbol.prefix_len, 0, fft_len);
        require_range("repeats", symbol.repeats, 1, 16);
    }
}

// What the carrier plan and the training field do not check for themselves.
frame_format checked(frame_format format)
{
    const int n = format.fft_len;
    require_range("n_tx", format.n_tx, 1, 8);
    require_range("fft_len", n, 8, 8192);
    if (n % 2 != 0) {
        refuse("fft_len is ", n, "; it must be even");
    }
    require_range("prefix_len", format.prefix_len, 0, n);
    check_values("pilot_values", format.pilot_values);
    if (format.cyclic_shifts.empty()) {
        format.cyclic_shifts.resize(format.n_tx);
    }
    if (static_cast<int>(format.cyclic_shifts.size()) != format.n_tx) {
        refuse("cyclic_shifts has ", format.cyclic_shifts.size(), " values; it must have ",
               format.n_tx);
    }
    for (const float shift : format.cyclic_shifts) {
        require_range<float>("a cyclic shift", shift, -n, n);
    }
    check_known("preamble", format.preamble, format.n_tx, n);
    check_known("training", format.training, format.n_tx, n);
    int n_training = 0;
    for (const known_symbol& symbol : format.training) {
        n_training += symbol.repeats;
    }
    require_range("the number of training symbols, with repeats", n_training, 1, 128);
    require_range("the length of preamble and training",
                  length_of(format.preamble, n) + length_of(format.training, n), 1, 1 << 18);
    return format;
}

} // namespace

frame_layout::frame_layout(const frame_format& format)
    : format(checked(format)),
      carriers(format.fft_len,
               format.n_tx,
               format.data_carriers,
               format.pilot_carriers,
               format.pilot_values),
      known(format.fft_len,
            format.prefix_len,
            format.preamble,
            format.training,
            carriers.sorted_positions(),
            cyclic_shift_factors(this->format.cyclic_shifts, format.fft_len)),
      n_header_symbols(format.header ? carriers.symbols_for(0, header_coded_bits) : 0)
{
    if (8 * carriers.count_data_cells(0, carriers.period()) <
        std::int64_t{ n_data() } * carriers.period()) {
        refuse("the pilots take more than 7/8 of the data carriers' places; leave more for data");
    }
}

std::vector<symbol_place> frame_layout::training_places() const
{
    std::vector<symbol_place> places;
    auto window = known.training.windows().begin();
    int offset = length_of(format.preamble, format.fft_len);
    for (const known_symbol& symbol : format.training) {
        offset += symbol.prefix_len;
        for (int repeat = 0; repeat < symbol.repeats; ++repeat, offset += format.fft_len) {
            places.push_back(is_skipped(symbol) ? symbol_place{ offset, symbol.prefix_len }
                                                : *window++);
        }
    }
    return places;
}

int checked_n_rx(const frame_format& format, int n_rx)
{
    if (n_rx < format.n_tx || n_rx > max_n_rx) {
        refuse("n_rx is ", n_rx, "; for ", format.n_tx, " streams it must be from ", format.n_tx,
               " to ", max_n_rx);
    }
    return n_rx;
}

void check_frame_format(const frame_format& format) { const frame_layout layout(format); }

} // namespace gr::vblast
