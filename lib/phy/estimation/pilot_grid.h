// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/estimation/pilot_group.h"

#include <gnuradio/vblast/grid_estimator.h>

namespace gr::vblast {

// Checked grid_settings: what each symbol of a frame holds, and which symbols make an estimate
// together. Symbols count from the frame's start, with the sync words.
class pilot_grid
{
public:
    // A pilot group, and the symbols of the frame that hold it.
    struct placed_group {
        std::vector<int> symbols;
        std::shared_ptr<pilot_group> group;
    };

    explicit pilot_grid(const grid_settings& settings);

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

    // What is sent at those positions, [tx][position].
    const gr_complex* known_values(int symbol) const
    {
        return d_symbols[row_of(symbol)].packed.data();
    }

    // Those of a frame of this length, in the order of time. None unless they cover every antenna.
    const std::vector<placed_group>& groups(int n_symbols);

private:
    struct known_row {
        std::vector<gr_complex> values;
        std::vector<int> positions;
        std::vector<gr_complex> packed;
    };

    int row_of(int symbol) const
    {
        return symbol < d_n_sync + d_period ? symbol
               : d_period == 1              ? d_n_sync
                                            : d_n_sync + (symbol - d_n_sync) % d_period;
    }
    int add_rows(const char* name, const std::vector<gr_complex>& values);
    void choose_carriers(const std::vector<int>& carriers);
    std::shared_ptr<pilot_group> group_of(const std::vector<int>& symbols);
    bool covers_all(const std::vector<placed_group>& found) const;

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
    std::map<std::vector<int>, std::shared_ptr<pilot_group>> d_known_groups; // by rows
    int d_n_symbols = -1;
    std::vector<placed_group> d_groups; // for that length
};

} // namespace gr::vblast
