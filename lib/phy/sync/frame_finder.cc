// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/sync/frame_finder.h"

#include "detector/arguments.h"
#include "phy/phasors.h"

namespace gr::vblast {
namespace {

// Beside a clean lock, only matches with this share of its excess can be better. Tuned on simulated
// links, as in qa_finding.py.
constexpr float rival_excess = 0.8F;
// Without a repetition, the CFOs that are tried lie so close that the training never rotates by
// more than this many cycles over its length, which costs the correlation 1.8 dB.
constexpr double most_cycles = 0.35;
// Without the preamble, CFOs are tried a carrier spacing apart, and up to this many from the last
// frame's. That is the whole default range for up to 256 carriers, and bounds the cost for more.
constexpr int most_steps_by_level = 16;
constexpr int all_steps = std::numeric_limits<int>::max();

// A repetition tells the CFO up to whole cycles per period.
double step_for(const known_part& known, const repetition& pattern)
{
    if (pattern.longest() != nullptr) {
        return two_pi / pattern.longest()->period;
    }
    return pattern.prefixes_suffice()
               ? two_pi / known.fft_len
               : 2 * most_cycles * two_pi / (known.training_end() - known.training_begin());
}

// The default covers crystals 40 ppm apart at 5.8 GHz, for 64 carriers at 1 MS/s and for 1,024
// at 5 MS/s. Without a repetition, each offset has to be tried on every sample.
double range_for(const known_part& known, const repetition& pattern, std::optional<double> spacings)
{
    const double n = known.fft_len;
    const double usual =
        pattern.longest() != nullptr ? std::min(n / 4, std::max(16.0, n / 16)) : 0.5;
    require_range("max_freq_offset, in carrier spacings,", spacings.value_or(usual), 0.0, n / 2);
    return spacings.value_or(usual) * two_pi / n;
}

} // namespace

frame_finder::route::route(const known_part& known,
                           const repetition& pattern,
                           int n_rx,
                           int n_starts,
                           double step,
                           double range,
                           float least_evidence)
    : step(step),
      search(known, n_starts, step, range),
      acquirer(known, pattern, n_rx, step, least_evidence)
{
}

frame_finder::frame_finder(const known_part& known,
                           int n_rx,
                           std::optional<double> max_freq_offset,
                           float least_evidence)
    : d_known(known),
      d_history(n_rx, history_depth(known)),
      d_pattern(known),
      d_scan(known, d_pattern, n_rx),
      d_range(range_for(known, d_pattern, max_freq_offset)),
      d_least_evidence(least_evidence),
      d_n_starts(d_pattern.reach_before() + d_pattern.reach_after() + 2 * d_scan.margin() + 2),
      d_by_repetition(
          known, d_pattern, n_rx, d_n_starts, step_for(known, d_pattern), d_range, least_evidence),
      d_tones(known, n_rx),
      d_arbiter(known, d_pattern, d_scan),
      d_training_pattern(known, false)
{
    if (d_pattern.longest() != nullptr && d_pattern.longest()->offset < known.training_begin() &&
        d_training_pattern.n_prefix_pairs() > 0) {
        d_levels.emplace(d_scan.block(), d_scan.window(), known.fill());
    }
    restart(0);
}

void frame_finder::restart(std::int64_t begin)
{
    d_history.start_at(begin);
    d_scan.restart(begin);
    d_arbiter.restart();
    if (d_levels) {
        d_levels->restart(begin);
    }
    d_level_steps.clear();
    d_seen = begin;
    d_candidates.clear();
    d_rescanned_for = std::numeric_limits<std::int64_t>::min() / 2;
    d_usual_frequency = 0;
}

void frame_finder::add(const std::vector<const gr_complex*>& antennas, int count)
{
    d_history.add(antennas, count);
}

void frame_finder::add_silence()
{
    const complex_vector silence(longest_delay(d_known));
    add(std::vector(d_history.n_antennas(), silence.data()), static_cast<int>(silence.size()));
}

std::int64_t frame_finder::first_start(const candidate& guess) const
{
    return guess.start - d_pattern.reach_before() - d_scan.margin() - 1;
}

void frame_finder::load(const sample_stretch& samples, const candidate& guess)
{
    const bool by_prefixes = d_pattern.longest() == nullptr && d_pattern.prefixes_suffice();
    d_by_repetition.search.load(
        samples, first_start(guess),
        by_prefixes ? d_pattern.match_prefixes(samples, first_start(guess), d_n_starts).frequency
                    : guess.frequency);
}

// A tone repeats at every period, so it raises candidates of its own and spoils those of frames.
// The scan is made deaf to it, and goes back over what it may have missed.
bool frame_finder::scan_again(const candidate& guess)
{
    std::vector<double> frequencies;
    bool is_new = false;
    for (const tone& spur : d_tones.tones()) {
        frequencies.push_back(spur.frequency);
        is_new = is_new || !d_scan.notches(spur.frequency);
    }
    d_scan.notch(frequencies);
    if (!is_new || guess.start < d_rescanned_for + d_known.length / 2) {
        return false;
    }
    d_rescanned_for = guess.start;
    d_scan.rewind(guess.start - d_known.length);
    d_candidates.clear();
    return true;
}

void frame_finder::confirm(const candidate& guess)
{
    if (d_arbiter.explains(guess)) {
        return;
    }
    d_tones.cancel(d_history, first_start(guess), d_by_repetition.search,
                   [&](const sample_stretch& samples) { load(samples, guess); });
    if (!scan_again(guess)) {
        examine_matches(d_by_repetition, guess, all_steps);
    }
}

// A poor lock is held back while the search at a step in its known part may yet replace it.
bool frame_finder::awaits_step() const
{
    const found_frame* last = d_arbiter.last();
    return !d_level_steps.empty() && last != nullptr &&
           d_level_steps.front() <= last->sync.start + d_known.training_begin() &&
           !d_arbiter.explains_step(d_level_steps.front());
}

// Once its samples are there, and the candidates that could explain it have been tried.
bool frame_finder::step_is_due() const
{
    if (d_level_steps.empty()) {
        return false;
    }
    const std::int64_t last_start = d_level_steps.front() + d_scan.margin();
    return last_start + training_search::reach_for(d_known) + d_known.training_end() <=
               d_scan.scanned() &&
           (d_candidates.empty() ? d_scan.untried() : d_candidates.front().start) > last_start;
}

// The step may lie anywhere in the preamble. A tone is not cancelled, since it may be the damage.
void frame_finder::search_at_step(std::int64_t at)
{
    if (d_arbiter.explains_step(at)) {
        return;
    }
    const std::int64_t first = at - d_known.training_begin() - d_scan.margin();
    const int n_starts = d_known.training_begin() + 2 * d_scan.margin();
    const std::optional<candidate> guess =
        candidate_from(d_training_pattern.match_prefixes(d_history, first, n_starts),
                       d_training_pattern.n_prefix_pairs());
    if (!guess) {
        return;
    }
    if (!d_by_level) {
        d_by_level.emplace(d_known, d_training_pattern, d_history.n_antennas(), n_starts,
                           two_pi / d_known.fft_len, d_range, d_least_evidence);
    }
    d_tones.forget();
    d_by_level->search.load(d_history, first, guess->frequency);
    examine_matches(*d_by_level, *guess, most_steps_by_level);
}

void frame_finder::examine_matches(route& way, const candidate& guess, int most_steps)
{
    // A rival of a clean lock is the same signal, at the same CFO.
    const found_frame* clean = d_arbiter.last_if_clean();
    const bool is_near_last = clean != nullptr && d_arbiter.overlaps(*clean, guess.start);
    float to_reach = 0;
    for (const training_search::match& match :
         way.search.find(is_near_last ? clean->sync.frequency : d_usual_frequency,
                         guess.is_clear && !is_near_last ? most_steps : 0)) {
        const found_frame* last = d_arbiter.last();
        const bool is_last = last != nullptr && match.start == last->sync.start &&
                             std::abs(match.frequency - last->sync.frequency) < way.step / 4;
        // Training that the stream's beginning has cut can match at a wrong start.
        const bool is_whole = match.start + d_known.training_begin() >= -d_known.prefix_len;
        if (is_whole && !is_last && match.excess >= to_reach) {
            examine(way, guess, match);
        }
        clean = d_arbiter.last_if_clean();
        if (clean != nullptr && match.start == clean->sync.start) {
            to_reach = std::max(to_reach, rival_excess * match.excess);
        }
    }
}

void frame_finder::examine(route& way, const candidate& guess, const training_search::match& match)
{
    std::optional<found_frame> found =
        way.acquirer.test(d_tones.without_tones(d_history), guess, match);
    if (found && d_arbiter.admits(*found)) {
        way.acquirer.complete(d_history, d_tones, *found);
        d_arbiter.accept(std::move(*found));
    }
}

void frame_finder::scan_block()
{
    if (const std::optional<candidate> guess = d_scan.step(d_history)) {
        d_candidates.push_back(*guess);
    }
    if (d_scan.scanned() <= d_seen) { // it has gone back for a tone
        return;
    }
    d_seen = d_scan.scanned();
    if (d_levels) {
        if (const std::optional<std::int64_t> at = d_levels->step(d_scan.block_energy())) {
            d_level_steps.push_back(*at);
        }
    }
}

std::optional<found_frame> frame_finder::next(std::int64_t end)
{
    for (;;) {
        if (std::optional<found_frame> found =
                awaits_step() ? std::nullopt : d_arbiter.take_settled(d_candidates)) {
            d_usual_frequency = found->is_certain() ? found->sync.frequency : d_usual_frequency;
            return found;
        }
        if (!d_candidates.empty() &&
            first_start(d_candidates.front()) + d_by_repetition.search.end() <= d_scan.scanned()) {
            const candidate guess = d_candidates.front();
            d_candidates.pop_front();
            confirm(guess);
        } else if (step_is_due()) {
            search_at_step(d_level_steps.front());
            d_level_steps.pop_front();
        } else if (d_scan.scanned() + d_scan.block() > end) {
            return std::nullopt;
        } else {
            scan_block();
        }
    }
}

} // namespace gr::vblast
