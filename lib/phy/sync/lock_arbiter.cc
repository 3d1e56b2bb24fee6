// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/sync/lock_arbiter.h"

namespace gr::vblast {
namespace {

// These were tuned on simulated links, as in qa_finding.py, and on recordings, as in
// qa_wifi_outside.py.
// A lock that leaves less than this share of the power, -13 dB, is clean.
constexpr float clean_residual = 0.05F;
// Of the last frame's strength. Another frame would pass this from 4 dB above the last.
constexpr float own_training_strength = 0.7F;
// Locks whose gains differ by this ratio are never two frames.
constexpr float decisive_gain_ratio = 4;
// A later lock has to be better by this ratio, so that one frame found twice does not move.
constexpr float winning_gain_ratio = 1.02F;
// The preamble and the training each give the SNR to about 0.8 dB, on the 100 or so values of one
// antenna. So 4 dB is 3.5 deviations of their difference, and a wrong doubt costs only a search.
constexpr float doubtful_ratio = 2.5F;

} // namespace

void lock_arbiter::restart()
{
    d_training_until = std::numeric_limits<std::int64_t>::min();
    d_last.reset();
    d_found.clear();
}

const found_frame* lock_arbiter::last_if_clean() const
{
    return d_last && d_last->residual < clean_residual ? last() : nullptr;
}

bool lock_arbiter::explains(const candidate& guess) const
{
    if (!d_last) {
        return false;
    }
    const bool is_tail = d_pattern.points_at_start() && d_last->is_certain() &&
                         d_last->has_preamble && guess.strength < d_last->strength &&
                         guess.start < d_last->sync.start + d_scan.window();
    return is_tail || (guess.start < d_training_until &&
                       guess.strength < own_training_strength * d_last->strength);
}

// The repetition shows the SNR strength / (1 - strength), and the training (1 - residual) /
// residual. If they differ, the preamble is damaged and may have given a wrong CFO.
bool lock_arbiter::doubts_last() const
{
    if (!d_last || last_if_clean() != nullptr) {
        return false;
    }
    const float by_preamble = d_last->strength * d_last->residual;
    const float by_training = (1 - d_last->strength) * (1 - d_last->residual);
    return std::max(by_preamble, by_training) > doubtful_ratio * std::min(by_preamble, by_training);
}

// A step elsewhere in the known part of a poor lock may be where the real frame begins.
bool lock_arbiter::explains_step(std::int64_t at) const
{
    if (!d_last || !d_last->is_certain() || doubts_last()) {
        return at < d_training_until;
    }
    return at < d_training_until || std::abs(at - d_last->sync.start) <= d_scan.margin() ||
           (last_if_clean() != nullptr && overlaps(*d_last, at));
}

// Two frames can both be real if the first was cut near the end of its training. Otherwise, of
// locks that overlap, only one is.
bool lock_arbiter::is_rival_of_last(const found_frame& found) const
{
    const std::int64_t start = found.sync.start;
    return d_last && overlaps(*d_last, start) &&
           (overlaps(*d_last, start + d_known.fft_len / 2) ||
            std::max(found.gain, d_last->gain) >
                decisive_gain_ratio * std::min(found.gain, d_last->gain));
}

// The better one wins, but a frame is never given out twice.
bool lock_arbiter::admits(const found_frame& found) const
{
    if (!is_rival_of_last(found)) {
        return true;
    }
    const std::int64_t least = d_found.empty() ? std::max(d_known.fft_len / 2, d_known.prefix_len)
                                               : -d_known.training_end();
    return found.sync.start - d_last->sync.start > least &&
           found.gain > winning_gain_ratio * d_last->gain;
}

void lock_arbiter::accept(found_frame found)
{
    if (is_rival_of_last(found) && !d_found.empty()) {
        d_found.pop_back();
    }
    d_last = d_found.emplace_back(std::move(found));
}

// Where no one repetition points at the start, a later candidate may still bring a better rival.
bool lock_arbiter::is_settled(const found_frame& found, const std::deque<candidate>& waiting) const
{
    if (d_pattern.points_at_start() && found.has_preamble) {
        const auto is_rival = [&](const candidate& guess) {
            return guess.strength > found.strength && overlaps(found, guess.start);
        };
        return std::none_of(waiting.begin(), waiting.end(), is_rival) &&
               !(d_scan.rising() && is_rival(*d_scan.rising()));
    }
    const std::int64_t untried = !waiting.empty() ? waiting.front().start : d_scan.untried();
    const int before = d_pattern.longest() != nullptr ? d_pattern.reach_before() : d_scan.margin();
    return !overlaps(found, untried - before);
}

std::optional<found_frame> lock_arbiter::take_settled(const std::deque<candidate>& waiting)
{
    if (d_found.empty() || !is_settled(d_found.front(), waiting)) {
        return std::nullopt;
    }
    found_frame first = std::move(d_found.front());
    d_found.pop_front();
    return first;
}

} // namespace gr::vblast
