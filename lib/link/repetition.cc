// SPDX-License-Identifier: GPL-3.0-or-later
#include "repetition.h"

#include <numeric>

namespace gr::vblast {
namespace {

// A symbol that uses every q-th carrier alone repeats q times.
int period_of(const known_symbol& symbol, int fft_len)
{
    int q = fft_len;
    for (int i = 0; i < static_cast<int>(symbol.values.size()); ++i) {
        if (symbol.values[i] != 0.0F) {
            q = std::gcd(q, i % fft_len - fft_len / 2);
        }
    }
    int period = fft_len / q;
    while (period < 8) {
        period += fft_len / q;
    }
    return period;
}

} // namespace

repetition::repetition(const frame_layout& layout) : period(layout.fft_len)
{
    std::vector<span> prefixes;
    int offset = 0;
    for (const auto* part : { &layout.preamble, &layout.training }) {
        for (const known_symbol& symbol : *part) {
            const int length = layout.length_of(symbol);
            const int own = period_of(symbol, layout.fft_len);
            if (std::all_of(symbol.values.begin(), symbol.values.end(),
                            [](gr_complex x) { return x == 0.0F; })) {
                offset += length;
                continue;
            }
            if (length - own >= std::max(own, 32) && (spans.empty() || own == period)) {
                period = own;
                spans.push_back({ offset, length - own });
            } else if (length > layout.fft_len) {
                prefixes.push_back({ offset, length - layout.fft_len });
            }
            offset += length;
        }
    }
    is_long = !spans.empty();
    if (!is_long) {
        spans = prefixes;
    }
}

namespace {

// The echoes of what came before spoil up to a prefix at the start of each span.
double frequency_offset(const frame_layout& layout,
                        const repetition& pattern,
                        const sample_history& history,
                        std::int64_t start)
{
    gr_complex turn;
    for (int rx = 0; rx < history.n_antennas(); ++rx) {
        pair_sums sums;
        for (const repetition::span& span : pattern.spans) {
            const int n = std::max(span.length - layout.prefix_len, (span.length + 1) / 2);
            const gr_complex* early = history.at(rx, start + span.offset + span.length - n);
            const gr_complex* late = early + pattern.period;
            sums.values += sum_pairs(early, mean_of(early, n), late, mean_of(late, n), n).values;
        }
        if (sums.energy() > 0) { // weighted by the antenna's SNR
            turn += sums.product() / (1.001F * sums.energy() - std::abs(sums.product()));
        }
    }
    return std::arg(turn) / static_cast<double>(pattern.period);
}

// Offsets of whole periods of the known part.
std::vector<int> whole_periods(const frame_layout& layout, const repetition& pattern)
{
    std::vector<int> periods;
    if (!pattern.is_long) {
        for (const frame_layout::window& window : layout.training_windows) {
            periods.push_back(window.offset);
        }
        return periods;
    }
    for (const repetition::span& span : pattern.spans) {
        const int earliest = std::min(layout.prefix_len, span.length);
        for (int offset = span.length; offset >= earliest; offset -= pattern.period) {
            periods.push_back(span.offset + offset);
        }
    }
    return periods;
}

} // namespace

// Once the frequency offset is out, the signal sums to nothing over a period. What is left is
// the receiver's DC, now turning, and the transmitter's carrier leak, which stands still. Least
// squares parts them; where the offset is too small for that, both are taken as DC.
offsets measure_offsets(const frame_layout& layout,
                        const repetition& pattern,
                        const sample_history& history,
                        std::int64_t start)
{
    offsets result{ frequency_offset(layout, pattern, history, start),
                    std::vector<gr_complex>(history.n_antennas()) };
    if (std::binary_search(layout.used_positions.begin(), layout.used_positions.end(),
                           layout.fft_len / 2)) {
        return result;
    }
    const std::vector<int> periods = whole_periods(layout, pattern);
    std::vector<gr_complex> turns(pattern.period);
    fill_turns(turns, 0, -result.frequency);
    std::vector<gr_complex> phases;
    phases.reserve(periods.size());
    for (const int offset : periods) {
        phases.push_back(phasor(-result.frequency * offset));
    }
    const gr_complex still = 0.98F * mean_of(phases.data(), static_cast<int>(phases.size()));
    const gr_complex gain = std::accumulate(turns.begin(), turns.end(), gr_complex());
    for (int rx = 0; rx < history.n_antennas(); ++rx) {
        gr_complex found;
        gr_complex unit;
        for (std::size_t i = 0; i < periods.size(); ++i) {
            const gr_complex weight = std::conj(phases[i] - still) * phases[i];
            found += weight * std::inner_product(turns.begin(), turns.end(),
                                                 history.at(rx, start + periods[i]), gr_complex());
            unit += weight * gain;
        }
        result.dc[rx] = found / unit;
    }
    return result;
}

} // namespace gr::vblast
