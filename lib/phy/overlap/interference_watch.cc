// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/overlap/interference_watch.h"

namespace gr::vblast {
namespace {

// A probe of white noise has a deviation of 0.5 dB or less, and this is 4 dB.
constexpr float level_ratio = 2.5F;
// A whitener's errors leave up to 1.7 times the power that it learnt from, and the probe's own
// deviation comes on top.
constexpr float onset_power = 3;

} // namespace

interference_watch::interference_watch(const known_part& known, int n_rx)
    : d_known(known),
      d_probe_len(std::min(known.symbol_len(), 64)),
      d_stride(known.length),
      d_whitened(n_rx)
{
}

void interference_watch::restart(std::int64_t begin)
{
    d_position = d_since = d_skipped_to = begin;
    d_level = d_floor = -1;
    d_state = state::unknown;
}

// Without the DC.
float interference_watch::power_at(const sample_stretch& samples, std::int64_t first) const
{
    float sum = 0;
    for (int rx = 0; rx < samples.n_antennas(); ++rx) {
        const gr_complex* x = samples.at(rx, first);
        const float energy = simd::energy(x, d_probe_len);
        const float of_mean =
            std::norm(simd::sum(x, d_probe_len)) / static_cast<float>(d_probe_len);
        sum += std::max(energy - of_mean, 1e-5F * energy); // less would be rounding
    }
    return sum;
}

bool interference_watch::is_onset(const sample_stretch& samples, std::int64_t first)
{
    d_whitened.restart(first);
    d_whitener.apply(samples, first + d_probe_len, d_whitened);
    return power_at(d_whitened, first) >
           onset_power * static_cast<float>(d_probe_len * samples.n_antennas());
}

bool interference_watch::is_new(float power) const
{
    return power > level_ratio * d_level || level_ratio * power < d_level;
}

void interference_watch::take_level(std::int64_t since, float power)
{
    d_since = since;
    d_level = power;
    d_state = power <= level_ratio * d_floor ? state::white : state::unknown;
}

void interference_watch::learn(const sample_stretch& samples, std::int64_t end)
{
    const bool is_coloured = d_whitener.learn(d_known, samples, d_since, end);
    d_state = is_coloured ? state::coloured : state::white;
    if (!is_coloured && (d_floor < 0 || d_level < d_floor)) {
        d_floor = d_level;
    }
}

std::optional<std::int64_t> interference_watch::advance(const sample_stretch& samples,
                                                        std::int64_t end)
{
    const int learning_len = whitener::learning_length(d_known);
    for (; d_position + d_probe_len <= end; d_position += d_stride) {
        // The earliest probe since the last that shows what this one does.
        const auto first_with = [&](const auto& shows) {
            std::int64_t first = d_position;
            while (first - d_probe_len >= std::max(d_position - d_stride, d_since) &&
                   shows(first - d_probe_len)) {
                first -= d_probe_len;
            }
            return first;
        };
        if (d_state == state::unknown && d_level >= 0 && d_position >= d_since + learning_len) {
            d_position = d_since + learning_len;
            if (!is_new(power_at(samples, d_position - d_probe_len))) {
                learn(samples, d_position);
            } else {
                d_level = -1;
            }
            d_since = d_position;
        }
        const float power = power_at(samples, d_position);
        if (d_state == state::coloured && is_onset(samples, d_position)) {
            const std::int64_t onset = first_with([&](auto at) { return is_onset(samples, at); });
            take_level(d_position, power);
            d_position += d_stride;
            return onset;
        }
        if (is_new(power)) {
            d_level = power;
            take_level(first_with([&](auto at) { return !is_new(power_at(samples, at)); }), power);
        }
    }
    return std::nullopt;
}

bool interference_watch::is_busy_at(const sample_stretch& samples, std::int64_t start)
{
    const std::int64_t end = start - d_known.prefix_len;
    if (end - d_probe_len < d_since) {
        return d_state == state::coloured && d_since > d_skipped_to;
    }
    if (const float power = power_at(samples, end - d_probe_len); is_new(power)) {
        return d_floor >= 0 && power > level_ratio * d_floor;
    }
    if (d_state == state::unknown && d_floor < 0 &&
        end - d_since >= whitener::learning_length(d_known) / 2) {
        learn(samples, end);
    }
    return d_state == state::unknown ? d_floor >= 0 : d_state == state::coloured;
}

// The frame's last paths may come two prefixes after its last FFT window.
void interference_watch::skip_to(std::int64_t end)
{
    d_skipped_to = std::max(d_skipped_to, end + 2 * d_known.prefix_len);
    d_position = d_since = std::max(d_since, d_skipped_to);
}

} // namespace gr::vblast
