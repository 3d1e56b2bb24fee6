// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/carrier_map.h"

#include "detector/arguments.h"

#include <gnuradio/vblast/views.h>

#include <algorithm>
#include <functional>
#include <numeric>

namespace gr::vblast {
namespace {

carrier_map::sets shifted_positions(const char* name, carrier_map::sets sets, int fft_len)
{
    for (auto& set : sets) {
        for (int& carrier : set) {
            require_range(name, carrier, -fft_len, fft_len - 1);
            carrier = (carrier + fft_len + fft_len / 2) % fft_len;
        }
    }
    return sets;
}

} // namespace

carrier_map::carrier_map(int fft_len, const sets& occupied, const sets& pilots)
{
    require_range("fft_len", fft_len, 1, max_n_carriers);
    d_occupied = shifted_positions("a carrier in occupied_carriers", occupied, fft_len);
    d_pilots = shifted_positions("a carrier in pilot_carriers", pilots, fft_len);
    if (std::all_of(occupied.begin(), occupied.end(), std::mem_fn(&sets::value_type::empty))) {
        d_occupied.assign(1, std::vector<int>(fft_len));
        std::iota(d_occupied[0].begin(), d_occupied[0].end(), 0);
    }
    if (d_pilots.empty()) {
        d_pilots.emplace_back();
    }

    std::vector<bool> used(fft_len);
    for (const auto& set : d_occupied) {
        for (const int position : set) {
            used[position] = true;
        }
    }
    for (int position = 0; position < fft_len; ++position) {
        if (!used[position]) {
            d_unused.push_back(position);
            continue;
        }
        d_first = d_span == 0 ? position : d_first;
        d_span = position + 1 - d_first;
    }
    for (const auto& set : d_pilots) {
        auto& is_pilot = d_is_pilot.emplace_back(fft_len);
        for (const int position : set) {
            is_pilot[position] = true;
        }
    }

    std::vector<int> positions;
    const std::size_t period = std::lcm(d_occupied.size(), d_pilots.size());
    for (std::size_t symbol = 0; symbol < period; ++symbol) {
        data(symbol, positions);
        d_most_data = std::max(d_most_data, static_cast<int>(positions.size()));
    }
    if (d_most_data == 0) {
        refuse("pilot_carriers covers every occupied carrier; at least one must hold data");
    }
}

const std::vector<int>& carrier_map::pilots(std::uint64_t symbol) const
{
    return d_pilots[symbol % d_pilots.size()];
}

void carrier_map::data(std::uint64_t symbol, std::vector<int>& positions) const
{
    const auto& is_pilot = d_is_pilot[symbol % d_is_pilot.size()];
    positions.clear();
    for (const int position : d_occupied[symbol % d_occupied.size()]) {
        if (!is_pilot[position]) {
            positions.push_back(position);
        }
    }
}

} // namespace gr::vblast
