// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/sync/level_scan.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>
#include <utility>

namespace gr::vblast {
namespace {

// Noise on one antenna rises by this many deviations in 3e-5 of the slices. Over 128 samples that
// is a step of 2.4 dB, which a frame makes at an SNR of -1.3 dB.
constexpr double step_deviations = 4;
constexpr double silence = 1e-30;

} // namespace

level_scan::level_scan(int block, int window, float fill)
    : d_blocks_per_slice(std::max((window / block + slices_per_window / 2) / slices_per_window, 1)),
      d_slice_len(d_blocks_per_slice * block),
      d_least_ratio(
          std::exp(step_deviations * std::sqrt(2.0 / fill / (slices_per_window * d_slice_len))))
{
}

void level_scan::restart(std::int64_t begin)
{
    const int window = slices_per_window * d_slice_len;
    d_slices.fill(0);
    d_filling = 0;
    d_n_blocks = 0;
    d_middle = begin - window;
    d_known_from = begin == 0 ? d_middle : begin + window;
    d_floor = std::numeric_limits<double>::infinity();
    d_peak.reset();
}

std::optional<std::int64_t> level_scan::end_slice()
{
    std::copy(d_slices.begin() + 1, d_slices.end(), d_slices.begin());
    d_slices.back() = std::exchange(d_filling, 0);
    d_n_blocks = 0;
    d_middle += d_slice_len;
    const auto* middle = d_slices.cbegin() + slices_per_window;
    const double before = silence + std::accumulate(d_slices.cbegin(), middle, 0.0F);
    const double after = silence + std::accumulate(middle, d_slices.cend(), 0.0F);
    const auto [quieter, louder] = std::minmax(before, after);
    const bool is_step = louder > d_least_ratio * quieter && d_middle >= d_known_from;
    if (!is_step && !d_peak) {
        return std::nullopt;
    }

    const edge now{ d_middle, louder / quieter, quieter, after > before };
    std::optional<edge> ended;
    if (d_peak && (!is_step || now.rises != d_peak->rises ||
                   now.at >= d_peak->at + std::int64_t{ slices_per_window } * d_slice_len)) {
        ended = std::exchange(d_peak, std::nullopt);
    }
    if (is_step && (!d_peak || now.ratio > d_peak->ratio)) {
        d_peak = now;
    }
    if (!ended || !(ended->rises || ended->quieter > d_least_ratio * d_floor)) {
        return std::nullopt;
    }
    d_floor = ended->rises ? ended->quieter : d_floor;
    return ended->at;
}

} // namespace gr::vblast
