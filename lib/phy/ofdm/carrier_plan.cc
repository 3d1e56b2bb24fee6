// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/ofdm/carrier_plan.h"

#include "detector/arguments.h"

#include <algorithm>
#include <map>

namespace gr::vblast {
namespace {

[[noreturn]] void refuse_twice(int carrier)
{
    refuse("carrier ", carrier, " is listed twice among the data and pilot carriers");
}

std::vector<int> positions_of(const char* name, std::vector<int> carriers, int fft_len)
{
    std::vector<bool> taken(fft_len);
    for (int& carrier : carriers) {
        require_range(name, carrier, -fft_len / 2, fft_len / 2 - 1);
        if (taken[carrier + fft_len / 2]) {
            refuse_twice(carrier);
        }
        carrier += fft_len / 2;
        taken[carrier] = true;
    }
    return carriers;
}

} // namespace

carrier_plan::carrier_plan(int fft_len,
                           int n_tx,
                           const std::vector<int>& data_carriers,
                           const std::vector<int>& pilot_carriers,
                           const complex_vector& pilot_values)
    : d_fft_len(fft_len),
      d_n_tx(n_tx),
      d_n_data(static_cast<int>(data_carriers.size())),
      d_positions(positions_of("a carrier in data_carriers", data_carriers, fft_len))
{
    if (d_n_data == 0) {
        refuse("data_carriers is empty; it must list at least one carrier");
    }
    std::vector<int> pilot_cells;
    for (const int position :
         positions_of("a carrier in pilot_carriers", pilot_carriers, fft_len)) {
        const auto found = std::find(d_positions.begin(), d_positions.end(), position);
        pilot_cells.push_back(static_cast<int>(found - d_positions.begin()));
        if (found == d_positions.end()) {
            d_positions.push_back(position);
        }
    }
    const std::size_t n_pilots = pilot_cells.size();
    const std::size_t per_symbol = n_tx * n_pilots;
    if (per_symbol == 0 ? !pilot_values.empty()
                        : pilot_values.empty() || pilot_values.size() % per_symbol != 0) {
        refuse("pilot_values has ", pilot_values.size(), " values; it must have ", per_symbol,
               " ([tx][pilot]) for each symbol");
    }
    const std::size_t n_patterns = per_symbol == 0 ? 1 : pilot_values.size() / per_symbol;
    require_range<std::size_t>("the number of symbols in pilot_values", n_patterns, 1, 1024);

    std::map<std::vector<bool>, int> known_sets;
    std::vector<bool> ever_data(d_n_data);
    for (std::size_t symbol = 0; symbol < n_patterns; ++symbol) {
        const gr_complex* values = pilot_values.data() + symbol * per_symbol;
        std::vector<std::size_t> present;
        std::vector<bool> is_data(d_n_data, true);
        pattern& own = d_patterns.emplace_back();
        for (std::size_t pilot = 0; pilot < n_pilots; ++pilot) {
            const int cell = pilot_cells[pilot];
            bool is_pilot = cell >= d_n_data;
            for (int tx = 0; tx < n_tx; ++tx) {
                is_pilot = is_pilot || values[tx * n_pilots + pilot] != 0.0F;
            }
            if (is_pilot) {
                present.push_back(pilot);
                own.pilots.push_back(cell);
            }
            if (is_pilot && cell < d_n_data) {
                is_data[cell] = false;
            }
        }
        for (int tx = 0; tx < n_tx; ++tx) {
            for (const std::size_t pilot : present) {
                own.values.push_back(values[tx * n_pilots + pilot]);
            }
        }
        const auto [entry, is_new] = known_sets.emplace(is_data, d_data_sets.size());
        own.data_set = entry->second;
        if (is_new) {
            std::vector<int>& cells = d_data_sets.emplace_back();
            for (int cell = 0; cell < d_n_data; ++cell) {
                if (is_data[cell]) {
                    cells.push_back(cell);
                    ever_data[cell] = true;
                }
            }
        }
        d_data_before.push_back(d_data_before.back() + d_data_sets[own.data_set].size());
    }
    for (int cell = 0; cell < d_n_data; ++cell) {
        if (!ever_data[cell]) {
            refuse_twice(data_carriers[cell]);
        }
    }
    while (d_unsigned_period < period() && !repeats_but_for_sign(d_unsigned_period)) {
        ++d_unsigned_period;
    }
}

bool carrier_plan::repeats_but_for_sign(int lag) const
{
    for (int symbol = 0; symbol < period(); ++symbol) {
        const pattern& a = pattern_of(symbol);
        const pattern& b = pattern_of(symbol + lag);
        if (a.pilots != b.pilots ||
            (a.values != b.values &&
             !std::equal(a.values.begin(), a.values.end(), b.values.begin(),
                         [](gr_complex x, gr_complex y) { return x == -y; }))) {
            return false;
        }
    }
    return true;
}

std::vector<int> carrier_plan::sorted_positions() const
{
    std::vector<int> sorted = d_positions;
    std::sort(sorted.begin(), sorted.end());
    return sorted;
}

void carrier_plan::place_pilots(std::int64_t symbol, gr_complex* points) const
{
    const pattern& own = pattern_of(symbol);
    const gr_complex* value = own.values.data();
    for (int tx = 0; tx < d_n_tx; ++tx) {
        for (const int cell : own.pilots) {
            points[tx * n_cells() + cell] = *value++;
        }
    }
}

std::int64_t carrier_plan::count_data_cells(std::int64_t first, std::int64_t count) const
{
    const auto before = [&](std::int64_t symbol) {
        return symbol / period() * d_data_before.back() + d_data_before[symbol % period()];
    };
    return before(first + count) - before(first);
}

int carrier_plan::symbols_for(std::int64_t first, std::int64_t n_cells) const
{
    std::int64_t count = std::max<std::int64_t>(n_cells - 1, 0) / d_data_before.back() * period();
    while (count_data_cells(first, count) < n_cells) {
        ++count;
    }
    return static_cast<int>(std::min<std::int64_t>(count, 1 << 30));
}

} // namespace gr::vblast
