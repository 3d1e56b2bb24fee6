// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/grid/known_grid.h"

#include "detector/arguments.h"

#include <gnuradio/vblast/views.h>

#include <algorithm>
#include <numeric>
#include <utility>

namespace gr::vblast {
namespace {

constexpr int most_symbols_together = 64;

} // namespace

known_grid::sounding::sounding(const pilot_set::symbols& sent, int n_tx, int fft_len)
    : pilots(sent, n_tx, fft_len)
{
    bool determined = true;
    for (int i = 0; i < pilots.size(); ++i) {
        determined = determined && pilots.determines(pilots.position(i));
    }
    is_complete = determined || filter.separates();
}

known_grid::known_grid(const grid_settings& settings)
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
    const std::vector<occasion> found =
        occasions(d_n_sync + (d_scattered ? d_period * (d_pilot_span + 1) : 0));
    if (d_n_sync > 0 && !(found[0].known->is_complete && covers_all({ found[0] }))) {
        refuse("the sync words do not tell the ", d_n_tx,
               " transmit antennas apart. Each antenna needs words of its own, as from "
               "vblast.sync_words()");
    }
    if (d_scattered && (found.size() == (d_n_sync > 0 ? 1U : 0U) || !covers_all(found))) {
        refuse("the pilots do not tell the ", d_n_tx,
               " transmit antennas apart. Each antenna needs a comb or a cover code of its own");
    }
    choose_carriers(settings.carriers);
}

int known_grid::add_rows(const char* name, const std::vector<gr_complex>& values)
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
    }
    return static_cast<int>(n_rows);
}

// Scattered pilots are taken to cover the carriers between them, and one such gap to either side.
void known_grid::choose_carriers(const std::vector<int>& carriers)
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

std::shared_ptr<known_grid::sounding> known_grid::sounding_of(const std::vector<int>& symbols)
{
    std::vector<int> rows;
    pilot_set::symbols values;
    for (const int symbol : symbols) {
        rows.push_back(row_of(symbol));
        values.push_back(sent(symbol));
    }
    if (d_soundings.size() >= 512 && d_soundings.count(rows) == 0) {
        d_soundings.clear();
    }
    std::shared_ptr<sounding>& found = d_soundings[rows];
    if (!found) {
        found = std::make_shared<sounding>(values, d_n_tx, d_fft_len);
    }
    return found;
}

bool known_grid::covers_all(const std::vector<occasion>& found) const
{
    std::vector<bool> sends(d_n_tx);
    for (const occasion& when : found) {
        for (const int tx : when.known->pilots.senders()) {
            sends[tx] = true;
        }
    }
    return std::count(sends.begin(), sends.end(), true) == d_n_tx;
}

// Symbols of pilots gather until they tell their senders apart. One with far fewer pilots than
// the others, such as NR's for phase tracking, serves only the phase.
std::vector<known_grid::occasion> known_grid::occasions(int n_symbols)
{
    std::vector<occasion> found;
    std::vector<int> symbols(d_n_sync);
    std::iota(symbols.begin(), symbols.end(), 0);
    if (d_n_sync > 0) {
        found.push_back({ symbols, sounding_of(symbols) });
        symbols.clear();
    }
    for (int symbol = d_n_sync; symbol < n_symbols && d_scattered; ++symbol) {
        if (4 * known_positions(symbol).size() <= d_most_pilots) {
            continue;
        }
        symbols.push_back(symbol);
        if (static_cast<int>(symbols.size()) < d_pilot_span) {
            continue;
        }
        if (const auto known = sounding_of(symbols); known->is_complete) {
            found.push_back({ std::exchange(symbols, {}), known });
        } else if (symbols.size() == most_symbols_together) {
            break;
        }
    }
    return found;
}

} // namespace gr::vblast
