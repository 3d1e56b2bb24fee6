// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/grid/carrier_filter.h"

#include <gnuradio/vblast/grid_estimator.h>

namespace gr::vblast {

// Checked grid_settings: what each symbol of a frame holds, and which symbols make an estimate
// together. Symbols count from the frame's start, with the sync words.
class known_grid
{
public:
    // What can be worked out for a run of symbols before any arrive.
    struct sounding {
        sounding(const pilot_set::symbols& sent, int n_tx, int fft_len);
        sounding(const sounding&) = delete;
        sounding& operator=(const sounding&) = delete;

        pilot_set pilots;
        carrier_filter filter{ pilots };
        bool is_complete = false; // it tells its senders apart
    };
    struct occasion {
        std::vector<int> symbols;
        std::shared_ptr<sounding> known;
    };

    explicit known_grid(const grid_settings& settings);

    int n_sync_words() const { return d_n_sync; }
    // The carriers to estimate, ascending, and those but DC on which nothing is sent.
    const std::vector<int>& positions() const { return d_positions; }
    const std::vector<int>& guards() const { return d_guards; }
    // [tx][fft_len], and the positions at which some antenna's value is not 0.
    const gr_complex* sent(int symbol) const { return d_symbols[row_of(symbol)].values.data(); }
    const std::vector<int>& known_positions(int symbol) const
    {
        return d_symbols[row_of(symbol)].positions;
    }

    std::vector<occasion> occasions(int n_symbols);
    // Whether every antenna sends in one of them.
    bool covers_all(const std::vector<occasion>& found) const;

private:
    struct known_row {
        std::vector<gr_complex> values;
        std::vector<int> positions;
    };

    int row_of(int symbol) const
    {
        return symbol < d_n_sync ? symbol : d_n_sync + (symbol - d_n_sync) % d_period;
    }
    int add_rows(const char* name, const std::vector<gr_complex>& values);
    void choose_carriers(const std::vector<int>& carriers);
    std::shared_ptr<sounding> sounding_of(const std::vector<int>& symbols);

    int d_n_tx;
    int d_fft_len;
    int d_pilot_span;
    std::vector<known_row> d_symbols; // the sync words, then one period of pilots
    int d_n_sync = 0;
    int d_period = 0;
    bool d_scattered = false;
    std::size_t d_most_pilots = 0;
    std::vector<int> d_positions;
    std::vector<int> d_guards;
    std::map<std::vector<int>, std::shared_ptr<sounding>> d_soundings; // by rows
};

} // namespace gr::vblast
