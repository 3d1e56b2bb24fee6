// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/gr_complex.h>

#include <vector>

namespace gr::vblast::wifi {

// Raised-cosine windowing of OFDM symbols, by overlap and add. Over the first samples of each
// symbol,
//   y[n] = w[n] x[n] + (1 - w[n]) x[n - period],   w[n] = sin^2(pi (n + 1) / (2 length)),
// where x[n - period] continues the symbol before. That is the standard's window, later by half its
// length, so it takes only from the prefixes.
class symbol_window
{
public:
    // In samples, and no more than the shortest prefix. Up to 1, it does nothing.
    void set_length(int length);
    // How many samples it adds to a frame.
    int overhang() const { return static_cast<int>(d_weights.size()); }

    // Notes the frame's next symbol.
    void add(int n_samples, int period)
    {
        if (!d_weights.empty()) {
            d_symbols.emplace_back(n_samples, period);
        }
    }
    // Windows the symbols that were noted, from these first samples on, and forgets them.
    void apply(const std::vector<gr_complex*>& rows);

private:
    std::vector<float> d_weights;
    std::vector<std::pair<int, int>> d_symbols;
};

} // namespace gr::vblast::wifi
