// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/overlap/overlap_resolver.h"

#include "phy/phasors.h"

#include <numeric>
#include <utility>

namespace gr::vblast {
namespace {

// Only frames that prove themselves are kept, so the evidence need only bound the time that goes to
// false ones. Chance passes in exp(-10) of the searches.
constexpr float evidence_to_try = 10;

void add_to(sample_stretch& total, const sample_stretch& part)
{
    const std::int64_t first = std::max(total.begin(), part.begin());
    const std::int64_t n = std::min(total.end(), part.end()) - first;
    for (int rx = 0; rx < total.n_antennas() && n > 0; ++rx) {
        simd::add_scaled(part.at(rx, first), 1, total.at(rx, first), static_cast<int>(n));
    }
}

float sum_of(const std::vector<float>& values)
{
    return std::accumulate(values.begin(), values.end(), 0.0F);
}

auto merit_of(const frame_result& result)
{
    return std::tuple(result.is_checked, result.n_passed, result.contents.has_value());
}

// What is left of a frame after its subtraction, or a late path, may decode too. Then the bytes are
// the same, or mostly so where some are wrong. Two senders' bytes are unrelated.
bool has_same_bytes(const frame_result& a, const frame_result& b)
{
    if (a.payload.size() != b.payload.size() || (a.is_checked && b.is_checked)) {
        return a.payload == b.payload;
    }
    const int n_equal = std::inner_product(a.payload.begin(), a.payload.end(), b.payload.begin(), 0,
                                           std::plus(), std::equal_to());
    return 4 * static_cast<std::size_t>(n_equal) >= a.payload.size();
}

} // namespace

overlap_resolver::overlap_resolver(std::unique_ptr<protocol> rules,
                                   int n_rx,
                                   std::optional<double> max_freq_offset,
                                   refiner_pool& refiners)
    : d_protocol(std::move(rules)),
      d_known(d_protocol->known()),
      d_finder(d_known, n_rx, max_freq_offset, evidence_to_try),
      d_receiver(d_protocol->clone(), n_rx, refiners),
      d_canceller(d_known),
      d_rest(n_rx),
      d_restored(n_rx),
      d_chunk(n_rx)
{
}

void overlap_resolver::start(std::int64_t begin,
                             std::int64_t clear_from,
                             const frame_settings& settings)
{
    d_rest.restart(begin);
    d_entries.clear();
    d_end = begin;
    d_clear_from = std::max(clear_from, begin);
    d_settings = settings;
    d_settings.separate = false; // its own receiver need not look for signs
}

void overlap_resolver::add_frame(const frame_sync& sync, frame_result result, bool is_refined)
{
    entry& own = d_entries.emplace_back(entry{ result.measured.start, sync, std::move(result),
                                               sample_stretch(d_rest.n_antennas()) });
    own.was_added = true;
    own.is_refined = is_refined;
    own.wants_subtraction = own.result->is_checked || own.result->n_passed > 0;
    const bool is_changed =
        std::any_of(d_entries.begin(), d_entries.end(),
                    [&](const entry& other) { return other.image.end() > own.start; });
    own.next = is_changed ? plain : whitened_before;
    d_end = std::max(d_end, own.end());
}

void overlap_resolver::add_onset(std::int64_t start)
{
    d_entries.push_back({ start, std::nullopt, std::nullopt, sample_stretch(d_rest.n_antennas()) });
    d_entries.back().next = whitened_before;
    d_end = std::max(d_end, start + d_known.length);
}

bool overlap_resolver::run(std::int64_t clear_until,
                           bool may_wait,
                           const std::function<bool()>& may_go_on)
{
    d_clear_until = std::min(clear_until, d_rest.end());
    d_may_wait = may_wait;
    d_must_wait = false;
    d_may_go_on = &may_go_on;
    for (entry* own = next_entry(); own != nullptr && !d_must_wait && may_go_on();
         own = next_entry()) {
        if (own->wants_subtraction) {
            cancel(*own);
        } else {
            take_step(*own);
        }
    }
    return !d_must_wait;
}

overlap_resolver::entry* overlap_resolver::next_entry()
{
    entry* best = nullptr;
    for (entry& own : d_entries) {
        if (own.wants_subtraction) {
            return &own;
        }
        if (!own.is_good() && own.next < (best != nullptr ? best->next : given_up)) {
            best = &own;
        }
    }
    return best;
}

bool overlap_resolver::learn(const entry& own, bool is_after)
{
    const int n = whitener::learning_length(d_known);
    if (is_after) {
        const std::int64_t first = own.end() + 2 * d_known.prefix_len;
        return own.result && own.result->contents.has_value() &&
               d_whitener.learn(d_known, d_rest, first, std::min(first + n, d_clear_until));
    }
    const std::int64_t end = own.start - (own.result ? d_known.prefix_len : d_known.symbol_len());
    return d_whitener.learn(d_known, d_rest, std::max(end - n, d_clear_from), end);
}

void overlap_resolver::take_step(entry& own)
{
    const int now = own.next++;
    view seen{ &own, nullptr, now >= refined };
    if (!own.result && now != whitened_before) {
        return;
    }
    if (now == refined && std::exchange(own.is_refined, true)) {
        return;
    }
    if (now == refitted) {
        const auto is_neighbour = [&](const entry& other) {
            return other.overlaps(own) && other.image.end() > other.image.begin();
        };
        if (own.result->payload.empty() || std::exchange(own.was_refitted, true) ||
            std::none_of(d_entries.begin(), d_entries.end(), is_neighbour)) {
            return;
        }
        subtract(own);
        for (entry& other : d_entries) {
            if (is_neighbour(other)) {
                subtract(other);
            }
        }
    } else if (now != plain && now != refined) {
        if (!learn(own, now == whitened_after || now == refined_after)) {
            return;
        }
        seen.filter = &d_whitener;
    }
    const int slack = own.result ? d_known.length / 2 : d_known.length;
    if (!search(seen, own.start - slack, own.start + slack, &own) && own.sync &&
        seen.filter == nullptr) {
        receive(seen, { *own.sync, certain_evidence, 0, 0, 0, 0, true }, &own);
    }
    if (d_must_wait) {
        own.next = now == refitted ? plain : now;
        own.is_refined = own.is_refined && now != refined;
    }
}

void overlap_resolver::subtract(entry& own)
{
    replica sent = d_protocol->remake(own.result->contents, own.result->payload);
    if (!sent.streams.empty()) {
        add_to(d_rest, own.image);
        d_canceller.subtract(std::move(sent), own.result->measured, d_rest, own.image);
    }
}

// Frames that were fitted with this one in the way are fitted again, if others still depend on
// them.
void overlap_resolver::cancel(entry& own)
{
    own.wants_subtraction = false;
    subtract(own);
    if (own.image.end() == own.image.begin()) {
        return;
    }
    for (entry& other : d_entries) {
        const auto is_waiting = [&](const entry& third) {
            return &third != &own && third.overlaps(other) && !third.is_good();
        };
        if (other.overlaps(own) && other.image.end() > other.image.begin() &&
            std::any_of(d_entries.begin(), d_entries.end(), is_waiting)) {
            subtract(other);
        }
        if (other.overlaps(own)) {
            other.next = plain;
            other.is_refined = false;
        }
    }
    search({ nullptr, nullptr, false }, own.start - d_known.length, own.end(), nullptr);
    own.wants_subtraction = d_must_wait;
}

// Extends `out` up to `end`, with zeros where there are no samples.
void overlap_resolver::fill(const view& seen, std::int64_t end, sample_stretch& out)
{
    if (end <= out.end()) {
        return;
    }
    d_restored.restart(out.end() - (seen.filter != nullptr ? seen.filter->order() : 0));
    d_restored.extend_with_zeros(end);
    add_to(d_restored, d_rest);
    if (seen.restored != nullptr) {
        add_to(d_restored, seen.restored->image);
    }
    if (seen.filter != nullptr) {
        seen.filter->apply(d_restored, end, out);
    } else {
        out.extend_from(d_restored, end);
    }
}

// Receives the frames that start from `first` to `end`. For one that is sought, it stops at a
// certain lock, and returns whether there was one. Otherwise it leaves out the failed frames that
// are known, since each has its own turn.
bool overlap_resolver::search(const view& seen, std::int64_t first, std::int64_t end, entry* sought)
{
    std::vector<const gr_complex*> antennas(d_rest.n_antennas());
    std::int64_t position = first - d_known.length / 2;
    d_finder.restart(position);
    while (position < end + frame_finder::longest_delay(d_known)) {
        // What lies further on can change no lock that counts.
        if (position < end + 2 * d_known.length) {
            d_chunk.restart(position);
            fill(seen, position + d_known.length, d_chunk);
            for (int rx = 0; rx < d_chunk.n_antennas(); ++rx) {
                antennas[rx] = d_chunk.at(rx, position);
            }
            d_finder.add(antennas, d_known.length);
        } else {
            d_finder.add_silence();
        }
        position = d_finder.history().end();
        while (const std::optional<found_frame> found = d_finder.next(position)) {
            const std::int64_t start = found->sync.start;
            const auto is_known = [&](const entry& own) {
                return own.result && !own.is_good() &&
                       std::abs(own.start - start) < d_known.length / 2;
            };
            if (start < std::max(first, d_rest.begin()) || start >= end ||
                (sought == nullptr && std::any_of(d_entries.begin(), d_entries.end(), is_known))) {
                continue;
            }
            receive(seen, *found, sought);
            if (d_must_wait || (sought != nullptr && found->is_certain())) {
                return true;
            }
        }
    }
    return false;
}

void overlap_resolver::receive(const view& seen, const found_frame& found, entry* sought)
{
    d_receiver.start(found.sync, d_settings);
    const frame_result* before = sought != nullptr && sought->result ? &*sought->result : nullptr;
    if (before != nullptr) {
        d_receiver.recall(*before);
    }
    while (!d_receiver.is_done()) {
        if (d_receiver.awaits_earlier()) {
            d_receiver.follow(before != nullptr && before->followed ? *before->followed
                                                                    : earlier_frame());
        }
        if (d_receiver.is_at_data() && d_receiver.planned_end() > d_end + d_known.symbol_len()) {
            if (!found.is_certain() && !d_receiver.has_header()) {
                return;
            }
            if (d_may_wait) {
                d_end = d_receiver.planned_end();
                d_must_wait = true;
                return;
            }
            if (d_receiver.planned_end() > d_rest.end()) {
                d_receiver.cut(d_rest.end());
            }
        }
        fill(seen, d_receiver.needs(), d_receiver.samples());
        d_receiver.read();
    }
    if (seen.refines && d_receiver.wants_refinement()) {
        d_receiver.refine(*d_may_go_on);
    }
    if (std::optional<frame_result> result = d_receiver.take_result()) {
        keep(seen, found, std::move(*result), sought);
    }
}

void overlap_resolver::keep(const view& seen,
                            const found_frame& found,
                            frame_result result,
                            entry* sought)
{
    frame_measurements& measured = result.measured;
    const bool has_bytes = result.is_checked || result.n_passed > 0;
    for (const entry& other : d_entries) {
        if (&other != sought && other.result &&
            std::abs(other.start - measured.start) < d_known.length &&
            (!has_bytes || has_same_bytes(*other.result, result))) {
            return;
        }
    }
    // Another frame in the same slot must not take the place of one that has good parts.
    if (sought != nullptr && sought->result && sought->result->n_passed > 0 &&
        sought->result->payload.size() != result.payload.size()) {
        sought = nullptr;
    }
    if (sought == nullptr || !sought->result) {
        if (!has_bytes && !found.is_certain()) {
            return;
        }
        sought = &d_entries.emplace_back(
            entry{ measured.start, found.sync, std::nullopt, sample_stretch(d_rest.n_antennas()) });
        sought->next = whitened_before;
    } else if (merit_of(result) <= merit_of(*sought->result)) {
        return;
    }
    if (seen.filter != nullptr) {
        for (int part = 0; part < result.n_parts(); ++part) {
            frame_measurements& its = result.part(part).measured;
            if (part == 0 || !its.sinr_db.empty()) {
                seen.filter->undo(its.channel, result.fft_len, found.sync.frequency);
            }
            its.noise_var = seen.filter->powers();
        }
        // Undoing the filter magnifies the errors, so training that the interference spared is
        // better.
        const frame_measurements* plainly = sought->result ? &sought->result->measured : nullptr;
        if (plainly != nullptr && plainly->channel.size() == measured.channel.size() &&
            2 * sum_of(plainly->noise_var) < sum_of(measured.noise_var)) {
            measured.channel = plainly->channel;
        }
        measured.level_dbfs = levels_of(measured.channel, d_rest.n_antennas(), result.fft_len);
    }
    sought->start = measured.start;
    sought->result = std::move(result);
    sought->wants_subtraction = has_bytes;
    const bool is_cancelled =
        std::any_of(d_entries.begin(), d_entries.end(), [&](const entry& other) {
            return other.overlaps(*sought) && other.image.end() > other.image.begin();
        });
    sought->result->measured.whitened = seen.filter != nullptr;
    sought->result->measured.recovered = has_bytes && (is_cancelled || seen.filter != nullptr);
}

std::vector<frame_result> overlap_resolver::take_results(std::int64_t first, std::int64_t end)
{
    d_entries.remove_if([&](const entry& own) {
        const bool is_proved = own.result && (own.result->is_checked || own.result->has_header);
        return !own.was_added && !(is_proved && own.start >= first && own.start < end);
    });
    d_entries.sort([](const entry& a, const entry& b) { return a.start < b.start; });
    for (entry& own : d_entries) {
        frame_measurements& measured = own.result->measured;
        measured.overlapped =
            measured.whitened ||
            std::any_of(d_entries.begin(), d_entries.end(), [&](const entry& other) {
                return other.overlaps(own) && other.result->contents.has_value();
            });
    }
    std::vector<frame_result> results;
    for (entry& own : d_entries) {
        results.push_back(std::move(*own.result));
    }
    d_entries.clear();
    d_rest.restart(0);
    return results;
}

} // namespace gr::vblast
