// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/sync/prefix_timing.h"

#include "phy/phasors.h"

#include <numeric>

namespace gr::vblast {

frame_sync::window latest_window(const field& data)
{
    return { data.first.offset, -data.carriers->fft_len() / 16 };
}

// The window opens in the middle of the half prefix that matches best, which leaves room for drift.
std::optional<frame_sync::window>
window_by_prefixes(const sample_stretch& samples, const frame_sync& sync, const field& data)
{
    constexpr int most_symbols = 32;
    const int n = data.carriers->fft_len();
    const int prefix_len = data.first.prefix_len;
    const int n_places = prefix_len - latest_window(data).advance;
    const gr_complex rotation = phasor(sync.frequency * n);
    std::vector<float> mismatch(n_places);
    for (int symbol = 0; symbol < std::min(data.size(), most_symbols); ++symbol) {
        const std::int64_t first = sync.start + data.place(symbol).offset - prefix_len;
        if (first + n_places + n > samples.end()) {
            if (symbol == 0) {
                return std::nullopt;
            }
            break;
        }
        for (int rx = 0; rx < samples.n_antennas(); ++rx) {
            const gr_complex* x = samples.at(rx, first);
            for (int i = 0; i < n_places; ++i) {
                mismatch[i] += std::norm(x[i + n] - sync.dc[rx] - (x[i] - sync.dc[rx]) * rotation);
            }
        }
    }
    const int width = prefix_len / 2;
    std::vector<float> sums;
    for (int from = 0; from + width <= n_places; ++from) {
        sums.push_back(std::accumulate(&mismatch[from], &mismatch[from] + width, 0.0F));
    }
    const auto best = static_cast<int>(std::min_element(sums.begin(), sums.end()) - sums.begin());
    return frame_sync::window{ data.first.offset, prefix_len - best - width / 2 };
}

} // namespace gr::vblast
