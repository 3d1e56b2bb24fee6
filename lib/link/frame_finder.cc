// SPDX-License-Identifier: GPL-3.0-or-later
#include "frame_finder.h"

namespace gr::vblast {
namespace {

int block_for(const repetition& pattern)
{
    const int most = std::max(16, pattern.is_long ? pattern.spans.front().length / 8 : 0);
    for (int block = std::min(most, pattern.period); block >= 8; --block) {
        if (pattern.period % block == 0) {
            return block;
        }
    }
    return pattern.period;
}

int window_for(const frame_layout& layout, const repetition& pattern, int block)
{
    const int pairs = pattern.is_long ? pattern.spans.front().length - block / 2
                                      : layout.known_len - pattern.period;
    return std::max(pairs / block, 1) * block;
}

} // namespace

frame_finder::frame_finder(const frame_layout& layout, int n_rx)
    : d_layout(layout),
      d_pattern(layout),
      d_block(block_for(d_pattern)),
      d_window(window_for(layout, d_pattern, d_block)),
      d_margin(std::max(
          { d_pattern.is_long ? d_window / 2 : layout.fft_len, 2 * d_block, layout.prefix_len })),
      d_reach(d_pattern.is_long ? d_pattern.spans.back().offset - d_pattern.spans.front().offset
                                : 0),
      d_has_rivals(!d_pattern.is_long || d_reach > 0),
      d_threshold(d_pattern.is_long ? 2.9F / std::sqrt(static_cast<float>(d_window)) : -1),
      d_search(layout, d_reach + 2 * d_margin, d_has_rivals),
      d_history(n_rx, longest_delay(layout)),
      d_means(n_rx, std::vector<gr_complex>(d_pattern.period / d_block)),
      d_sums(n_rx, std::vector<pair_sums>(d_window / d_block))
{
    if (d_pattern.is_long && d_pattern.period == layout.fft_len) { // data's prefixes repeat too
        d_threshold += 0.5F * static_cast<float>(layout.prefix_len) / layout.symbol_len();
    }
}

// Pooling the sums suits antennas of equal noise. Pooling their ratios copes with one that
// is much noisier than the rest. The samples themselves are never added: they could cancel.
gr_complex frame_finder::correlation() const
{
    pair_sums pooled;
    pair_sums ratios;
    for (const auto& ring : d_sums) {
        pair_sums own;
        for (const pair_sums& block : ring) {
            own.values += block.values;
        }
        if (own.energy() > 1e-30F) {
            pooled.values += own.values;
            ratios.values += own.values / own.energy();
        }
    }
    if (ratios.energy() == 0) {
        return 0;
    }
    const gr_complex by_power = pooled.product() / pooled.energy();
    const gr_complex by_antenna = ratios.product() / ratios.energy();
    return std::norm(by_power) > std::norm(by_antenna) ? by_power : by_antenna;
}

std::int64_t frame_finder::start_implied_now() const
{
    const int lead = d_pattern.is_long ? d_pattern.spans.front().offset : 0;
    return d_scanned - d_window - d_pattern.period - lead;
}

void frame_finder::scan_block()
{
    for (int rx = 0; rx < d_history.n_antennas(); ++rx) {
        const gr_complex* late = d_history.at(rx, d_scanned);
        const gr_complex mean = mean_of(late, d_block);
        const gr_complex early_mean = std::exchange(d_means[rx][d_mean_slot], mean);
        d_sums[rx][d_sum_slot] =
            sum_pairs(late - d_pattern.period, early_mean, late, mean, d_block);
    }
    d_mean_slot = d_mean_slot + 1 == d_means[0].size() ? 0 : d_mean_slot + 1;
    d_sum_slot = d_sum_slot + 1 == d_sums[0].size() ? 0 : d_sum_slot + 1;
    d_scanned += d_block;

    const candidate now{ start_implied_now(), correlation() };
    const float strength = std::norm(now.correlation);
    if (d_rising) {
        d_rising = strength > std::norm(d_rising->correlation) ? now : *d_rising;
    } else if (now.start >= d_searched_to && strength > d_threshold * std::abs(d_threshold)) {
        d_rising = now;
        d_rise_end = d_scanned + (d_pattern.is_long ? d_window : 0);
    }
    if (d_rising && d_scanned >= d_rise_end) {
        d_candidates.push_back(*d_rising);
        d_searched_to = d_rising->start + d_margin;
        d_rising.reset();
    }
}

void frame_finder::confirm(const candidate& guess)
{
    // The tail of a frame that was just found needs no second look.
    if (d_last && !d_has_rivals && guess.start < d_last->start + d_window) {
        return;
    }
    const auto found = d_search.find(d_history, guess.start - d_reach - d_margin,
                                     std::arg(guess.correlation) / d_pattern.period);
    if (!found) {
        return;
    }
    // As loud as the last frame, yet half as clear: that is its data, matching by chance.
    if (d_last && found->share < d_last->share / 2 &&
        std::abs(std::log(found->power / d_last->power)) < 1) {
        return;
    }
    // Training can resemble a shifted copy of itself. Of overlapping matches, the better wins.
    if (d_last && found->start < d_last->start + d_layout.known_len - d_layout.fft_len / 2) {
        if (std::abs(found->start - d_last->start) < 2 || found->share < 1.05F * d_last->share) {
            return;
        }
        if (!d_found.empty()) {
            d_found.pop_back();
        }
    }
    d_last = found;
    const auto offsets_at = [&](int advance) {
        return measure_offsets(d_layout, d_pattern, d_history, found->start - advance);
    };
    const offsets offset = offsets_at(found->advance);
    const int advance = d_window_check.advance_for(d_history, found->start, found->advance, offset);
    d_found.push_back(
        { found->start, advance, advance == found->advance ? offset : offsets_at(advance) });
}

bool frame_finder::is_settled(const frame& found) const
{
    const std::int64_t untried = !d_candidates.empty() ? d_candidates.front().start
                                 : d_rising            ? d_rising->start
                                                       : start_implied_now();
    return !d_has_rivals || untried - d_reach > found.start + d_layout.known_len;
}

std::optional<frame_finder::frame> frame_finder::next()
{
    while (d_found.empty() || !is_settled(d_found.front())) {
        if (d_scanned + d_block > d_history.end()) {
            return std::nullopt;
        }
        scan_block();
        if (!d_candidates.empty() &&
            d_candidates.front().start - d_reach - d_margin + d_search.samples_needed() <=
                d_scanned) {
            confirm(d_candidates.front());
            d_candidates.pop_front();
        }
    }
    frame first = std::move(d_found.front());
    d_found.pop_front();
    return first;
}

void frame_finder::add_end()
{
    std::vector<gr_complex> silence(longest_delay(d_layout));
    add(std::vector<gr_complex*>(d_history.n_antennas(), silence.data()),
        static_cast<int>(silence.size()));
}

} // namespace gr::vblast
