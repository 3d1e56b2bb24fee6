// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/sync/prefix_timing.h"

#include "phy/phasors.h"

#include <numeric>

namespace gr::vblast {
namespace {

// The largest cyclic shift of a Wi-Fi preamble is 200 ns, in a symbol of 3.2 us.
int timing_error(const field& data) { return data.carriers->fft_len() / 16; }

} // namespace

frame_sync::window provisional_window(const field& data)
{
    return { data.first.offset, timing_error(data) };
}

// The window opens in the middle of the half prefix that matches best, which leaves room for drift.
std::optional<frame_sync::window> window_by_prefixes(const sample_stretch& samples,
                                                     const frame_sync& sync,
                                                     const known_part& known,
                                                     const field& data)
{
    constexpr int most_symbols = 32;
    const int n = data.carriers->fft_len();
    const int prefix_len = data.first.prefix_len;
    const int n_places = prefix_len + timing_error(data);
    const gr_complex rotation = phasor(sync.frequency * n);
    std::vector<float> mismatch(n_places);
    const auto add_from = [&](std::int64_t first) {
        for (int rx = 0; rx < samples.n_antennas(); ++rx) {
            const gr_complex* x = samples.at(rx, first);
            for (int i = 0; i < n_places; ++i) {
                mismatch[i] += std::norm(x[i + n] - sync.dc[rx] - (x[i] - sync.dc[rx]) * rotation);
            }
        }
    };
    int n_taken = 0;
    for (; n_taken < std::min(data.size() - 1, most_symbols); ++n_taken) {
        const std::int64_t first = sync.start + data.place(n_taken).offset - prefix_len;
        if (first + n_places + n > samples.end()) {
            break;
        }
        add_from(first);
    }
    if (n_taken == 0) {
        // The symbol before the field has the usual prefix, which may be longer. Its start shows
        // how far the echoes reach, and its end where the next symbol begins.
        const std::int64_t body = sync.start + data.first.offset - prefix_len - n;
        if (n != known.fft_len || body + timing_error(data) + n > samples.end()) {
            return std::nullopt;
        }
        add_from(body - known.prefix_len);
        add_from(body - prefix_len);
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
