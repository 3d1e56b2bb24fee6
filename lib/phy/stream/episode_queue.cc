// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/stream/episode_queue.h"

#include <utility>

namespace gr::vblast {
namespace {

// These bound an episode's memory and delay on air that is never free.
constexpr std::size_t most_episode_bytes = 32 << 20;
constexpr int most_episode_frames = 32;

} // namespace

episode_queue::episode_queue(const known_part& known,
                             const sample_store& store,
                             resolver_source resolvers,
                             settings_source settings)
    : d_known(known),
      d_store(store),
      d_resolvers(std::move(resolvers)),
      d_settings(std::move(settings)),
      d_margin(overlap_resolver::margin(known)),
      d_longest(static_cast<std::int64_t>(most_episode_bytes / store.bytes_per_sample()))
{
}

void episode_queue::restart()
{
    d_last_start.reset();
    d_last_end = 0;
}

std::int64_t episode_queue::first_needed(std::int64_t horizon) const
{
    if (d_episode) {
        return d_episode->begin;
    }
    return (d_waiting.empty() ? horizon : d_waiting.front()->start()) - d_margin;
}

// An onset within a frame that has gone out was that frame's own.
bool episode_queue::starts_episode(const frame_job& own) const
{
    const bool is_disturbed = own.is_onset ? own.start() >= d_last_end : own.is_disturbed();
    return is_disturbed && own.end() - own.start() + 2 * d_margin < d_longest &&
           d_settings(own.start()).separates();
}

void episode_queue::deliver(frame_result result)
{
    d_last_start = result.measured.start;
    d_last_end = std::max(d_last_end, result.last_sample());
    d_results.push_back(std::move(result));
}

void episode_queue::add(std::unique_ptr<frame_job> own)
{
    d_waiting.push_back(std::move(own));
    pass_on();
}

void episode_queue::pass_on()
{
    for (; !d_episode && !d_waiting.empty(); d_waiting.pop_front()) {
        frame_job& own = *d_waiting.front();
        if (starts_episode(own)) {
            d_episode = { d_settings(own.start()), own.start() - d_margin,
                          own.start() + d_known.length };
            break;
        }
        if (own.result) {
            deliver(std::move(*own.result));
        }
    }
}

bool episode_queue::advance(std::int64_t horizon, std::int64_t end, bool has_ended)
{
    if (!d_episode || d_episode->is_running) {
        return false;
    }
    episode& own = *d_episode;
    const std::int64_t last = own.begin + d_longest;
    const auto fits = [&](const frame_job& next) {
        return own.n_frames < most_episode_frames && next.end() + d_margin < last;
    };
    while (!d_waiting.empty() && d_waiting.front()->start() < own.end && fits(*d_waiting.front())) {
        own.end = std::max(own.end, d_waiting.front()->end());
        ++own.n_frames;
        own.joined.push_back(std::move(d_waiting.front()));
        d_waiting.pop_front();
    }
    const std::int64_t wanted = std::min(own.end + d_margin, last);
    if ((d_waiting.empty() && horizon < wanted) || (end < wanted && !has_ended)) {
        return false;
    }
    own.samples_end = std::min(wanted, end);
    own.clear_until = d_waiting.empty() ? wanted : std::min(wanted, d_waiting.front()->start());
    own.may_wait = own.samples_end == own.end + d_margin && own.n_frames < most_episode_frames;
    return own.is_running = true;
}

bool episode_queue::work(const std::function<bool()>& may_go_on)
{
    episode& own = *d_episode;
    if (!d_resolver) {
        d_resolver = d_resolvers();
    }
    if (!std::exchange(own.has_begun, true)) {
        d_resolver->start(own.begin, d_last_end + 2 * d_known.prefix_len, own.settings);
        d_resolver->samples().extend_with_zeros(0);
    }
    d_store.extend(d_resolver->samples(), own.samples_end);
    for (const std::unique_ptr<frame_job>& job : own.joined) {
        if (job->result) {
            d_resolver->add_frame(job->found.sync, std::move(*job->result), !job->has_later_header);
        } else {
            d_resolver->add_onset(job->start());
        }
    }
    own.joined.clear();
    bool is_cut_short = false;
    own.is_done = d_resolver->run(own.clear_until - d_known.prefix_len, own.may_wait, [&] {
        is_cut_short = is_cut_short || !may_go_on();
        return !is_cut_short;
    });
    return !is_cut_short;
}

// What it has found outside its own bounds belongs to its neighbours.
void episode_queue::conclude()
{
    episode& own = *d_episode;
    own.is_running = false;
    own.end = std::max(own.end, d_resolver->end());
    if (!own.is_done) {
        return;
    }
    const std::int64_t first = d_last_start ? *d_last_start + d_known.length / 2 : own.begin;
    for (frame_result& result :
         d_resolver->take_results(first, own.clear_until - d_known.length / 2)) {
        deliver(std::move(result));
    }
    d_episode.reset();
    pass_on();
}

} // namespace gr::vblast
