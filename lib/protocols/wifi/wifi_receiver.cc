// SPDX-License-Identifier: GPL-3.0-or-later
#include "protocols/wifi/wifi_receiver.h"

#include "detector/arguments.h"
#include "phy/phasors.h"

#include <utility>

namespace gr::vblast::wifi {
namespace {

int checked_antennas(int n_rx)
{
    require_range("n_rx", n_rx, 1, max_n_rx);
    return n_rx;
}

outcome outcome_of(const frame& own)
{
    if (!own.about) {
        return own.result.status == frame_status::cut ? outcome::cut : outcome::header;
    }
    if (!own.about->said.refusal.empty()) {
        return outcome::refused;
    }
    if (own.about->said.size.n_symbols == 0) {
        return outcome::sounding;
    }
    if (own.result.status == frame_status::good) {
        return outcome::good;
    }
    if (own.contents.n_good() > 0) {
        return outcome::partial;
    }
    // The core also calls a frame cut if it failed and another seemed to start inside it.
    const bool is_short = static_cast<int>(own.result.payload.size()) < own.about->said.size.length;
    return is_short || own.result.has_later_header ? outcome::cut : outcome::fcs;
}

// A frame on an overlapping channel has training enough to be found, but on one side of ours alone.
// Fading puts half of a 20 MHz channel 12 dB below the other in about 2% of rooms on one antenna,
// and hardly ever on more.
bool fills_a_channel(const complex_vector& taps, int fft_len)
{
    constexpr float least_ratio = 1.0F / 16;
    constexpr int half = 32;
    float strongest = 0;
    bool is_filled = true;
    for (int first = 0; first < fft_len; first += 2 * half) {
        float lower = 0;
        float upper = 0;
        for (std::size_t row = first; row < taps.size(); row += fft_len) {
            lower += simd::energy(&taps[row], half);
            upper += simd::energy(&taps[row + half], half);
        }
        if (lower + upper > strongest) {
            strongest = lower + upper;
            is_filled = std::min(lower, upper) > least_ratio * std::max(lower, upper);
        }
    }
    return is_filled;
}

} // namespace

receiver::receiver(
    int n_rx, int bandwidth, int n_threads, std::optional<double> max_freq_offset, bool is_live)
    : d_layouts(std::make_shared<layouts>(bandwidth)),
      d_core(std::make_unique<wifi_protocol>(d_layouts, checked_antennas(n_rx)),
             checked_antennas(n_rx),
             n_threads,
             max_freq_offset,
             is_live)
{
}

// The later formats train a second time, much as a frame starts. So within a frame that has proved
// itself, another counts only if it does too.
bool receiver::is_real(const frame& own)
{
    const std::int64_t start = own.result.measured.start;
    if (own.about && (own.status == outcome::good || own.about->said.mode.format != "legacy")) {
        d_busy_from = start;
        d_busy_until = start + d_layouts->whole.samples(own.about->said.time - 4);
        return true;
    }
    return (start < d_busy_from || start >= d_busy_until) &&
           fills_a_channel(own.result.measured.channel, own.result.fft_len);
}

std::optional<frame> receiver::next(std::chrono::microseconds patience)
{
    while (std::optional<frame_result> result = d_core.next(std::exchange(patience, {}))) {
        frame own;
        own.result = std::move(*result);
        own.slowdown = d_layouts->slowdown;
        if (const auto* about = std::any_cast<frame_description>(&own.result.contents)) {
            own.about = *about;
            own.contents = split_psdu(own.result.payload, about->said.mode);
            // The noise is counted over the frame's own width.
            own.result.measured.snr_db += decibels(static_cast<float>(about->where.bandwidth) /
                                                   static_cast<float>(about->where.width));
        }
        own.status = outcome_of(own);
        if (is_real(own)) {
            return own;
        }
    }
    return std::nullopt;
}

} // namespace gr::vblast::wifi
