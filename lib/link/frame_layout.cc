// SPDX-License-Identifier: GPL-3.0-or-later
#include "frame_layout.h"

#include "../detector/arguments.h"
#include "training_solver.h"

#include <gnuradio/vblast/views.h>

#include <algorithm>

namespace gr::vblast {
namespace {

std::vector<int>
claim_positions(const char* name, const std::vector<int>& carriers, std::vector<bool>& taken)
{
    const int half = static_cast<int>(taken.size()) / 2;
    std::vector<int> positions;
    for (const int carrier : carriers) {
        require_range(name, carrier, -half, half - 1);
        if (taken[carrier + half]) {
            refuse("carrier ", carrier, " is listed twice among the data and pilot carriers");
        }
        taken[carrier + half] = true;
        positions.push_back(carrier + half);
    }
    return positions;
}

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

} // namespace

frame_layout::frame_layout(const frame_format& format) : frame_format(format)
{
    require_range("n_tx", n_tx, 1, 8);
    require_range("fft_len", fft_len, 8, 8192);
    if (fft_len % 2 != 0) {
        refuse("fft_len is ", fft_len, "; it must be even");
    }
    require_range("prefix_len", prefix_len, 0, fft_len);

    std::vector<bool> taken(fft_len);
    data_positions = claim_positions("a carrier in data_carriers", data_carriers, taken);
    pilot_positions = claim_positions("a carrier in pilot_carriers", pilot_carriers, taken);
    if (data_positions.empty()) {
        refuse("data_carriers is empty; it must list at least one carrier");
    }
    for (int position = 0; position < fft_len; ++position) {
        if (taken[position]) {
            used_positions.push_back(position);
        }
    }

    const std::size_t per_symbol = n_tx * pilot_positions.size();
    if (per_symbol == 0 ? !pilot_values.empty()
                        : pilot_values.empty() || pilot_values.size() % per_symbol != 0) {
        refuse("pilot_values has ", pilot_values.size(), " values; it must have ", per_symbol,
               " ([tx][pilot]) for each symbol");
    }
    require_range("the number of symbols in pilot_values", pilot_period(), 1, 1024);
    check_values("pilot_values", pilot_values);

    if (cyclic_shifts.empty()) {
        cyclic_shifts.resize(n_tx);
    }
    if (static_cast<int>(cyclic_shifts.size()) != n_tx) {
        refuse("cyclic_shifts has ", cyclic_shifts.size(), " values; it must have ", n_tx);
    }
    for (const float shift : cyclic_shifts) {
        require_range<float>("a cyclic shift", shift, -fft_len, fft_len);
        for (int carrier = -fft_len / 2; carrier < fft_len / 2; ++carrier) {
            shifts.push_back(phasor(-two_pi * shift * carrier / fft_len));
        }
    }

    check_known("preamble", preamble, n_tx, fft_len);
    check_known("training", training, n_tx, fft_len);
    for (const known_symbol& symbol : preamble) {
        training_offset += length_of(symbol);
    }
    known_len = training_offset;
    shortest_prefix = prefix_len;
    for (int index = 0; index < static_cast<int>(training.size()); ++index) {
        const known_symbol& symbol = training[index];
        const bool continues =
            index > 0 && symbol.prefix_len == 0 && symbol.values == training[index - 1].values;
        shortest_prefix =
            continues ? shortest_prefix : std::min(shortest_prefix, symbol.prefix_len);
        for (int repeat = 0; repeat < symbol.repeats; ++repeat) {
            training_windows.push_back({ known_len + symbol.prefix_len + repeat * fft_len, index });
        }
        known_len += length_of(symbol);
    }
    require_range("the number of training symbols, with repeats", n_training(), 1, 128);
    require_range("the length of preamble and training", known_len, 1, 1 << 18);
}

int frame_layout::pilot_period() const
{
    return n_pilots() == 0 ? 1 : static_cast<int>(pilot_values.size()) / (n_tx * n_pilots());
}

void frame_layout::place_pilots(std::int64_t symbol, gr_complex* values) const
{
    auto pilot = pilot_values.begin() + symbol % pilot_period() * n_tx * n_pilots();
    for (int tx = 0; tx < n_tx; ++tx) {
        for (const int position : pilot_positions) {
            values[tx * fft_len + position] = *pilot++;
        }
    }
}

int checked_n_rx(const frame_format& format, int n_rx)
{
    if (n_rx < format.n_tx || n_rx > max_n_rx) {
        refuse("n_rx is ", n_rx, "; for ", format.n_tx, " streams it must be from ", format.n_tx,
               " to ", max_n_rx);
    }
    return n_rx;
}

void check_frame_format(const frame_format& format)
{
    const frame_layout layout(format);
    const training_solver solver(layout);
}

} // namespace gr::vblast
