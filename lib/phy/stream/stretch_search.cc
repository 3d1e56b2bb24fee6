// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/stream/stretch_search.h"

namespace gr::vblast {
namespace {

// A frame with less than certain evidence is tried, and is reported only if it then proves itself.
// Chance passes in exp(-10) of the searches. Few such frames may be open, which bounds their cost.
constexpr float least_evidence = 10;
constexpr int most_uncertain_frames = 4;

} // namespace

stretch_search::stretch_search(const known_part& known,
                               int n_rx,
                               std::optional<double> max_freq_offset,
                               receiver_source receivers)
    : d_known(known),
      d_receivers(std::move(receivers)),
      d_finder(known, n_rx, max_freq_offset, least_evidence),
      d_watch(known, n_rx)
{
}

void stretch_search::start(std::int64_t begin)
{
    d_begin = begin > 0 ? begin : std::numeric_limits<std::int64_t>::min();
    d_end = begin + length(d_known);
    d_position = std::max<std::int64_t>(begin - lead(d_known), 0);
    d_finder.restart(d_position);
    d_watch.restart(d_position);
    d_has_steps = d_is_flushed = d_is_closed = false;
    d_n_frames = 0;
    d_open.clear();
    d_ready.clear();
}

bool stretch_search::is_done() const
{
    return d_is_closed && d_ready.empty() &&
           std::all_of(d_open.begin(), d_open.end(),
                       [](const auto& own) { return own->serial == foreign; });
}

std::pair<int, std::int64_t> stretch_search::horizon() const
{
    const std::int64_t first =
        d_finder.seen() - frame_finder::longest_delay(d_known) - interference_watch::reach(d_known);
    return { d_n_frames, std::min(first, d_end) };
}

bool stretch_search::can_advance(std::int64_t end, bool is_final) const
{
    return !is_done() && (!d_ready.empty() || d_has_steps || d_position < end || is_final);
}

std::int64_t stretch_search::first_needed() const
{
    std::int64_t first =
        d_position - sample_store::chunk_len - frame_finder::longest_delay(d_known);
    for (const job_list* jobs : { &d_open, &d_ready }) {
        for (const std::unique_ptr<frame_job>& own : *jobs) {
            first = own->receiver ? std::min(first, own->receiver->samples().end()) : first;
        }
    }
    return first;
}

std::unique_ptr<frame_job>
stretch_search::advance(const sample_store& store, std::int64_t end, bool is_final)
{
    // No frame of the stretch is found later than this.
    const std::int64_t last = d_end + overlap(d_known) + frame_finder::longest_delay(d_known);
    if (d_ready.empty() && !d_has_steps) {
        if (d_position < end) {
            const int n =
                store.read(d_position, d_is_closed ? end : std::min(end, last), d_antennas);
            d_finder.add(d_antennas, n);
            d_position += n;
        } else if (is_final) {
            d_finder.add_silence();
            d_is_flushed = true;
        }
        d_has_steps = true;
    }
    while (d_ready.empty() && d_has_steps && !is_done()) {
        d_has_steps = take_step();
    }
    if (!d_has_steps) {
        d_is_closed = d_is_closed || d_is_flushed || d_position == last;
        while (d_is_flushed && !d_open.empty()) {
            cut(d_open.begin(), d_position);
        }
    }
    if (d_ready.empty()) {
        return nullptr;
    }
    std::unique_ptr<frame_job> first = std::move(d_ready.front());
    d_ready.pop_front();
    return first;
}

void stretch_search::abandon()
{
    d_is_closed = true;
    while (!d_open.empty()) {
        d_open.front()->receiver.reset();
        release(d_open.begin());
    }
}

// Takes the finder or an open frame a step on, whichever needs the earlier samples.
bool stretch_search::take_step()
{
    auto earliest = d_open.end();
    std::int64_t needed = d_position + 1;
    for (auto own = d_open.begin(); own != d_open.end(); ++own) {
        if (const std::int64_t end = (*own)->receiver->needs(); end < needed) {
            earliest = own;
            needed = end;
        }
    }
    if (auto found = d_finder.next(earliest != d_open.end() ? needed : d_finder.history().end())) {
        open(std::move(*found));
    } else if (earliest != d_open.end()) {
        read_next(earliest);
    } else {
        watch_until(d_finder.seen() - frame_finder::longest_delay(d_known));
        return false;
    }
    return true;
}

// All frames that start before `end` must be known. False if one of them is on the air.
bool stretch_search::watch_until(std::int64_t end)
{
    if (std::any_of(d_open.begin(), d_open.end(),
                    [](const auto& own) { return own->found.is_certain(); })) {
        return false;
    }
    while (const std::optional<std::int64_t> start = d_watch.advance(d_finder.history(), end)) {
        if (!d_is_closed && *start >= d_begin && *start < d_end) {
            frame_job& onset = *d_ready.emplace_back(std::make_unique<frame_job>());
            onset.found.sync.start = *start;
            onset.is_onset = true;
            onset.serial = d_n_frames++;
        }
    }
    return true;
}

// A frame with a CRC can vouch for itself, and goes on whatever starts within it.
void stretch_search::open(found_frame found)
{
    const std::int64_t start = found.sync.start;
    const bool is_in_gap = watch_until(start - d_known.prefix_len);
    d_is_closed = d_is_closed || start >= d_end + overlap(d_known);
    const auto is_uncertain = [](const auto& own) { return !own->found.is_certain(); };
    if (!found.is_certain() &&
        std::count_if(d_open.begin(), d_open.end(), is_uncertain) >= most_uncertain_frames) {
        return;
    }
    auto own = std::make_unique<frame_job>();
    own->found = std::move(found);
    own->is_interfered = is_in_gap && d_watch.is_busy_at(d_finder.history(), start);
    for (auto other = d_open.begin(); other != d_open.end() && own->found.is_certain();) {
        frame_receiver& earlier = *(*other)->receiver;
        if (d_finder.arbiter().overlaps((*other)->found, start) && !earlier.has_header()) {
            (*other)->receiver.reset(); // the finder has found a better lock
            other = release(other);
            continue;
        }
        const bool is_inside =
            earlier.is_at_data() && start < earlier.planned_end() - d_known.fft_len / 2;
        if (is_inside && earlier.has_check()) {
            (*other)->is_overlapped = true;
            (*other)->is_overlapped_in_data = start > earlier.data_start() - d_known.length / 2;
            own->is_interfered = own->is_interfered || (*other)->found.is_certain();
        }
        other = is_inside && !earlier.has_check() && own->stands_out_of((*other)->found)
                    ? cut(other, start)
                    : std::next(other);
    }
    own->receiver = d_receivers(own->found.sync, d_finder.seen());
    own->serial = d_is_closed || start < d_begin ? foreign : d_n_frames++;
    d_open.push_back(std::move(own));
}

void stretch_search::read_next(job_list::iterator own)
{
    frame_receiver& receiver = *(*own)->receiver;
    if (receiver.is_at_data()) {
        release(own);
        return;
    }
    receiver.samples().extend_from(d_finder.history(), receiver.needs());
    receiver.read();
    if (receiver.is_done()) {
        release(own);
    } else if (receiver.has_header()) {
        if (receiver.is_training()) {
            d_finder.arbiter().expect_training_until(receiver.needs() - d_known.fft_len);
        }
        const std::int64_t start = (*own)->found.sync.start;
        for (auto other = d_open.begin(); other != own;) {
            frame_receiver& earlier = *(*other)->receiver;
            if (!earlier.is_at_data() || !earlier.has_check() ||
                !(earlier.has_header() || (*other)->found.is_certain())) {
                other = cut(other, start);
                continue;
            }
            if (start < earlier.planned_end() - d_known.fft_len / 2) {
                (*other)->is_overlapped = (*other)->has_later_header = true;
            }
            ++other;
        }
    }
}

stretch_search::job_list::iterator stretch_search::cut(job_list::iterator own, std::int64_t end)
{
    (*own)->receiver->cut(std::min(end, d_position));
    return release(own);
}

stretch_search::job_list::iterator stretch_search::release(job_list::iterator own)
{
    if ((*own)->found.is_certain()) {
        const std::int64_t earliest = d_finder.seen() - frame_finder::longest_delay(d_known);
        d_watch.skip_to((*own)->receiver ? std::max((*own)->receiver->announced_end(), earliest)
                                         : earliest);
    }
    if ((*own)->serial != foreign) {
        d_ready.push_back(std::move(*own));
    }
    return d_open.erase(own);
}

} // namespace gr::vblast
