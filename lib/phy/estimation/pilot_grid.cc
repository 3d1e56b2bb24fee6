// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/estimation/pilot_grid.h"

#include "detector/arguments.h"

#include <gnuradio/vblast/views.h>

#include <algorithm>
#include <numeric>
#include <utility>

namespace gr::vblast {
namespace {

constexpr int most_symbols_together = 64;
constexpr std::size_t most_known_groups = 512;
// A symbol with this share of the fullest one's pilots or less serves only the phase. NR's pilots
// for phase tracking have a twelfth, and LTE's sparsest reference symbols a half.
constexpr double phase_only_share = 0.25;

} // namespace

pilot_grid::pilot_grid(const grid_settings& settings)
    : d_n_tx(settings.n_tx), d_fft_len(settings.fft_len), d_pilot_span(settings.pilot_span)
{
    require_range("n_tx", d_n_tx, 1, max_n_tx);
    require_range("n_rx", settings.n_rx, 1, max_n_rx);
    require_range("fft_len", d_fft_len, 1, max_n_carriers);
    require_range("pilot_span", d_pilot_span, 1, most_symbols_together);
    require_range("noise_var", settings.noise_var.value_or(0), 0.0F, 1e30F);
    d_n_sync = add_rows("sync_words", settings.sync_words);
    require_range("the number of sync words", d_n_sync, 0, most_symbols_together);
    d_period =
        add_rows("pilots", settings.pilots.empty() ? std::vector<gr_complex>(d_n_tx * d_fft_len)
                                                   : settings.pilots);
    for (int row = d_n_sync; row < d_n_sync + d_period; ++row) {
        d_most_pilots = std::max(d_most_pilots, d_symbols[row].positions.size());
    }
    d_scattered = settings.scattered.value_or(d_n_sync == 0);
    if (d_n_sync == 0 && (!d_scattered || d_most_pilots == 0)) {
        refuse(
            "there is nothing to estimate the channel from: give sync words, or scattered pilots");
    }
    if (d_scattered && d_most_pilots == 0) {
        refuse("scattered is set, but there are no pilots");
    }
    choose_carriers(settings.carriers);
    if (d_n_sync > 0 && groups(d_n_sync).empty()) {
        refuse("the sync words do not tell the ", d_n_tx,
               " transmit antennas apart. Each antenna needs words of its own, as from "
               "vblast.sync_words()");
    }
    if (d_scattered &&
        groups(d_n_sync + d_period * (d_pilot_span + 1)).size() <= (d_n_sync > 0 ? 1U : 0U)) {
        refuse("the pilots do not tell the ", d_n_tx,
               " transmit antennas apart. Each antenna needs a comb or a cover code of its own");
    }
}

int pilot_grid::add_rows(const char* name, const std::vector<gr_complex>& values)
{
    const std::size_t size = static_cast<std::size_t>(d_n_tx) * d_fft_len;
    if (values.size() % size != 0) {
        refuse(name, " has ", values.size(), " values; it must be [tx][symbol][fft_len], with ",
               d_n_tx, " tx and an fft_len of ", d_fft_len);
    }
    const std::size_t n_rows = values.size() / size;
    for (std::size_t symbol = 0; symbol < n_rows; ++symbol) {
        known_row& row = d_symbols.emplace_back();
        row.values.resize(size);
        for (int k = 0; k < d_fft_len; ++k) {
            bool is_known = false;
            for (int tx = 0; tx < d_n_tx; ++tx) {
                const gr_complex value = values[(tx * n_rows + symbol) * d_fft_len + k];
                if (!(std::abs(value) < 1e6F)) {
                    refuse(name, " holds ", value, "; its values must be finite and below 1e6");
                }
                row.values[tx * d_fft_len + k] = value;
                is_known = is_known || value != 0.0F;
            }
            if (is_known) {
                row.positions.push_back(k);
            }
        }
        for (int tx = 0; tx < d_n_tx; ++tx) {
            for (const int k : row.positions) {
                row.packed.push_back(row.values[tx * d_fft_len + k]);
            }
        }
    }
    return static_cast<int>(n_rows);
}

// Scattered pilots are taken to cover the carriers between them, and one such gap to either side.
void pilot_grid::choose_carriers(const std::vector<int>& carriers)
{
    std::vector<bool> is_known(d_fft_len);
    for (const known_row& row : d_symbols) {
        for (const int position : row.positions) {
            is_known[position] = true;
        }
    }
    std::vector<bool> is_wanted = is_known;
    for (const int carrier : carriers) {
        require_range("a carrier in occupied_carriers", carrier, -d_fft_len, d_fft_len - 1);
        is_wanted[(carrier + d_fft_len + d_fft_len / 2) % d_fft_len] = true;
    }
    if (carriers.empty() && d_n_sync == 0) {
        const auto first =
            static_cast<int>(std::find(is_known.begin(), is_known.end(), true) - is_known.begin());
        int last = first;
        int gap = 0;
        for (int k = first + 1; k < d_fft_len; ++k) {
            gap = is_known[k] ? std::max(gap, k - std::exchange(last, k) - 1) : gap;
        }
        std::fill(is_wanted.begin() + std::max(first - gap, 0),
                  is_wanted.begin() + std::min(last + gap + 1, d_fft_len), true);
    }
    for (int k = 0; k < d_fft_len; ++k) {
        if (is_wanted[k]) {
            d_positions.push_back(k);
        } else if (k != d_fft_len / 2) {
            d_guards.push_back(k);
        }
    }
}

// Null if the symbols do not tell their senders apart.
std::shared_ptr<pilot_group> pilot_grid::group_of(const std::vector<int>& symbols)
{
    std::vector<int> rows;
    std::vector<const gr_complex*> values;
    for (const int symbol : symbols) {
        rows.push_back(row_of(symbol));
        values.push_back(sent(symbol));
    }
    if (const auto found = d_known_groups.find(rows); found != d_known_groups.end()) {
        return found->second;
    }
    if (d_known_groups.size() == most_known_groups) {
        d_known_groups.clear();
    }
    const auto group = std::make_shared<pilot_group>(values, d_n_tx, d_fft_len, d_positions);
    return d_known_groups[rows] = group->is_complete() ? group : nullptr;
}

bool pilot_grid::covers_all(const std::vector<placed_group>& found) const
{
    std::vector<bool> sends(d_n_tx);
    for (const placed_group& placed : found) {
        for (const int tx : placed.group->senders()) {
            sends[tx] = true;
        }
    }
    return std::count(sends.begin(), sends.end(), true) == d_n_tx;
}

// The sync words are one group. Symbols of pilots gather until they tell their senders apart.
const std::vector<pilot_grid::placed_group>& pilot_grid::groups(int n_symbols)
{
    if (std::exchange(d_n_symbols, n_symbols) == n_symbols) {
        return d_groups;
    }
    d_groups.clear();
    std::vector<int> symbols;
    for (int symbol = 0; symbol < (d_scattered ? n_symbols : d_n_sync); ++symbol) {
        const bool is_word = symbol < d_n_sync;
        if (!is_word && static_cast<double>(known_positions(symbol).size()) <=
                            phase_only_share * static_cast<double>(d_most_pilots)) {
            continue;
        }
        symbols.push_back(symbol);
        if (static_cast<int>(symbols.size()) < (is_word ? d_n_sync : d_pilot_span)) {
            continue;
        }
        if (const auto group = group_of(symbols)) {
            d_groups.push_back({ std::exchange(symbols, {}), group });
        } else if (symbols.size() == most_symbols_together) {
            break;
        }
    }
    if (!covers_all(d_groups)) {
        d_groups.clear();
    }
    return d_groups;
}

} // namespace gr::vblast
