// SPDX-License-Identifier: GPL-3.0-or-later
#include "protocols/wifi/symbol_window.h"

#include "phy/phasors.h"

namespace gr::vblast::wifi {

void symbol_window::set_length(int length)
{
    d_weights.clear();
    for (int n = 1; n < length; ++n) {
        d_weights.push_back(static_cast<float>(std::pow(std::sin(two_pi / 4 * n / length), 2)));
    }
}

void symbol_window::apply(const std::vector<gr_complex*>& rows)
{
    for (gr_complex* x : rows) {
        for (int n = 0; n < overhang(); ++n) {
            x[n] *= d_weights[n];
        }
        for (const auto& symbol : d_symbols) {
            const auto [n_samples, period] = symbol;
            x += n_samples;
            for (int n = 0; n < overhang(); ++n) {
                const gr_complex next = &symbol == &d_symbols.back() ? 0 : x[n];
                x[n] = d_weights[n] * next + (1 - d_weights[n]) * x[n - period];
            }
        }
    }
    d_symbols.clear();
}

} // namespace gr::vblast::wifi
