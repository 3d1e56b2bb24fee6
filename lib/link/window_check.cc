// SPDX-License-Identifier: GPL-3.0-or-later
#include "window_check.h"

#include <array>

namespace gr::vblast {

window_check::window_check(const frame_layout& layout)
    : d_layout(layout), d_turns(layout.fft_len + layout.shortest_prefix)
{
    const int n = layout.fft_len;
    std::vector<int> empty;
    for (int position = 0; position < n; ++position) {
        bool is_empty = position != n / 2;
        for (const known_symbol& symbol : layout.training) {
            for (int tx = 0; tx < layout.n_tx; ++tx) {
                is_empty = is_empty && symbol.values[tx * n + position] == 0.0F;
            }
        }
        if (is_empty) {
            empty.push_back(position - n / 2);
        }
    }
    for (int sample = 0; sample < static_cast<int>(d_turns.size()) && empty.size() >= 4; ++sample) {
        for (int i = 0; i < most_carriers; ++i) {
            d_kernels.push_back(
                phasor(-two_pi * empty[i * empty.size() / most_carriers] * sample / n));
        }
    }
}

// A sliding Fourier transform, from the window that takes in the whole prefix to that with none.
VBLAST_HOT void window_check::add_spill(const gr_complex* samples, gr_complex dc)
{
    const int n = d_layout.fft_len;
    std::array<gr_complex, most_carriers> bins{};
    for (int i = 0; i < static_cast<int>(d_turns.size()); ++i) {
        gr_complex change = (samples[i] - dc) * d_turns[i];
        if (i >= n) {
            change -= (samples[i - n] - dc) * d_turns[i - n];
        }
        const gr_complex* kernel = &d_kernels[i * most_carriers];
        for (int k = 0; k < most_carriers; ++k) {
            bins[k] += kernel[k] * change;
        }
        if (i >= n - 1) {
            d_spill[static_cast<int>(d_turns.size()) - 1 - i] +=
                sum_pairs(bins.data(), 0, bins.data(), 0, most_carriers).energy();
        }
    }
}

int window_check::advance_for(const sample_history& history,
                              std::int64_t start,
                              int advance,
                              const offsets& offset)
{
    if (d_kernels.empty()) {
        return advance;
    }
    fill_turns(d_turns, 0, -offset.frequency);
    const int prefix = d_layout.shortest_prefix;
    std::vector<float> total(prefix + 1);
    for (int rx = 0; rx < history.n_antennas(); ++rx) {
        d_spill.assign(prefix + 1, 0);
        for (const frame_layout::window& window : d_layout.training_windows) {
            add_spill(history.at(rx, start + window.offset - prefix), offset.dc[rx]);
        }
        const float least = *std::min_element(d_spill.begin(), d_spill.end());
        for (int i = 0; i <= prefix && least > 0; ++i) {
            total[i] += d_spill[i] / least;
        }
    }
    const auto best = std::min_element(total.begin(), total.end());
    if (!(total[advance] > 1.5F * *best)) {
        return advance;
    }
    const auto is_worse = [&](float spill) { return spill > 1.25F * *best; };
    const auto first =
        std::find_if(std::make_reverse_iterator(best), total.rend(), is_worse).base();
    const auto end = std::find_if(best, total.end(), is_worse);
    return static_cast<int>(first - total.begin() + (end - first) / 2);
}

} // namespace gr::vblast
