// SPDX-License-Identifier: GPL-3.0-or-later
#include "protocols/wifi/layouts.h"

#include "detector/arguments.h"

namespace gr::vblast::wifi {
namespace {

known_symbol legacy_field(const band& where, complex_vector values)
{
    return { std::move(values), 2 * where.prefix_len(), 2 };
}

// All streams send the pilots of the first in VHT, so that a receiver can track the phase.
std::vector<known_symbol> training_of(const band& where, format kind, const carrier_plan& carriers)
{
    if (kind == format::legacy) {
        return { legacy_field(where, legacy_long_training(where)) };
    }
    const int n = where.fft_len();
    const complex_vector values = long_training(where);
    std::vector<known_symbol> symbols;
    for (int symbol = 0; symbol < n_training_symbols(carriers.n_tx()); ++symbol) {
        complex_vector all(carriers.n_tx() * values.size());
        for (int stream = 0; stream < carriers.n_tx(); ++stream) {
            for (int cell = 0; cell < carriers.n_cells(); ++cell) {
                const bool is_shared = kind == format::vht && cell >= carriers.n_data();
                const int k = carriers.positions()[cell];
                all[stream * n + k] = values[k] * training_sign(is_shared ? 0 : stream, symbol);
            }
        }
        symbols.push_back({ std::move(all), where.prefix_len(), 1 });
    }
    return symbols;
}

std::vector<int> summed_carriers(format kind, const carrier_plan& carriers)
{
    if (kind != format::vht || carriers.n_tx() == 1) {
        return {};
    }
    return { carriers.positions().begin() + carriers.n_data(), carriers.positions().end() };
}

known_part known_of(const band& whole)
{
    complex_vector preamble = short_training(whole);
    simd::scale(preamble.data(), std::sqrt(52.0F / 12), preamble.data(), whole.fft_len());
    return { whole.fft_len(),
             whole.prefix_len(),
             { legacy_field(whole, preamble) },
             { legacy_field(whole, legacy_long_training(whole)) },
             legacy_plan(whole, 1).sorted_positions(),
             legacy_shifts(whole, 1) };
}

band checked_band(int bandwidth)
{
    if (const std::string fault = bandwidth_fault(bandwidth); !fault.empty()) {
        refuse(fault);
    }
    return { at_full_clock(bandwidth), at_full_clock(bandwidth), 0 };
}

} // namespace

layout::layout(const band& where, format kind, int n_sts)
    : where(where),
      carriers(kind == format::legacy ? legacy_plan(where, polarity_period)
                                      : mimo_plan(where, kind, n_sts)),
      training_symbols(training_of(where, kind, carriers)),
      lateness(n_sts > 1 ? where.bandwidth / 10 : 0),
      training(where.fft_len(),
               training_symbols,
               where.samples(kind == format::legacy ? 8 : 32) + lateness,
               carriers.sorted_positions(),
               stream_shifts(where, n_sts),
               summed_carriers(kind, carriers))
{
}

layouts::layouts(int bandwidth)
    : whole(checked_band(bandwidth)),
      slowdown(slowdown_at(bandwidth)),
      known(known_of(whole)),
      signal_carriers(legacy_plan(whole, polarity_period))
{
}

const layout& layouts::of(const band& where, format kind, int n_sts)
{
    const std::lock_guard lock(d_mutex);
    return d_layouts.try_emplace({ where.width, where.first, kind, n_sts }, where, kind, n_sts)
        .first->second;
}

} // namespace gr::vblast::wifi
