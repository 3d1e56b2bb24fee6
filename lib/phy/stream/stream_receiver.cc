// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/stream/stream_receiver.h"

#include "detector/arguments.h"

#include <sched.h>

#include <utility>

namespace gr::vblast {
namespace {

constexpr int most_threads = 64;
// A frame of no more symbols than this takes less time than handing it to another thread.
constexpr int most_inline_symbols = 8;
// For each thread: enough frames that wait for further passes to keep it busy.
constexpr int refinements_per_thread = 4;

// A live receiver is late once its samples are this old, or this many bytes of them wait. It then
// skips frames, at twice that the search too, and at four times the bytes it stores no more.
constexpr auto most_delay = std::chrono::milliseconds(250);
constexpr std::size_t most_waiting_bytes = 128 << 20;

// Lets go of a lock for as long as it lives.
class unlocked
{
public:
    explicit unlocked(std::unique_lock<std::mutex>& lock) : d_lock(lock) { lock.unlock(); }
    unlocked(const unlocked&) = delete;
    unlocked& operator=(const unlocked&) = delete;
    ~unlocked() { d_lock.lock(); }

private:
    std::unique_lock<std::mutex>& d_lock;
};

} // namespace

int usable_cores()
{
#ifdef __linux__
    if (cpu_set_t allowed; sched_getaffinity(0, sizeof allowed, &allowed) == 0) {
        return std::min(CPU_COUNT(&allowed), most_threads);
    }
#endif
    return std::clamp(static_cast<int>(std::thread::hardware_concurrency()), 1, most_threads);
}

stream_receiver::stream_receiver(std::unique_ptr<protocol> rules,
                                 int n_rx,
                                 int n_threads,
                                 std::optional<double> max_freq_offset,
                                 bool is_live)
    : d_protocol(std::move(rules)),
      d_known(d_protocol->known()),
      d_n_rx(n_rx),
      d_n_threads(n_threads),
      d_is_live(is_live),
      d_store(n_rx),
      d_refiners(n_rx),
      d_receivers([this] {
          return std::make_unique<frame_receiver>(d_protocol->clone(), d_n_rx, d_refiners);
      }),
      d_searches([this, max_freq_offset] {
          return std::make_unique<stretch_search>(
              d_known, d_n_rx, max_freq_offset,
              [this](const frame_sync& sync, std::int64_t at) { return start_receiver(sync, at); });
      }),
      d_episodes(
          d_known,
          d_store,
          [this, max_freq_offset] {
              return std::make_unique<overlap_resolver>(d_protocol->clone(), d_n_rx,
                                                        max_freq_offset, d_refiners);
          },
          [this](std::int64_t start) -> const frame_settings& { return settings_at(start); }),
      d_order(d_known, d_episodes),
      d_jobs(d_n_threads, is_live)
{
    require_range("threads", d_n_threads, 1, most_threads);
    // A stretch for each further thread, and enough for the first not to run dry.
    constexpr std::int64_t least_backlog = 1 << 16;
    d_most_backlog =
        least_backlog + std::min<std::int64_t>((d_n_threads - 1) * stretch_search::length(d_known),
                                               most_waiting_bytes / d_store.bytes_per_sample());
    d_searches.borrow(); // which checks the arguments
    d_receivers.borrow();
}

stream_receiver::~stream_receiver() { d_is_stopping = true; }

void stream_receiver::add(std::vector<const gr_complex*> antennas, std::size_t count)
{
    lock held(d_mutex);
    if (d_settings_from.empty() || !(d_settings_from.rbegin()->second == d_settings)) {
        d_settings_from[d_end] = d_settings;
    }
    while (count > 0 && !d_error) {
        d_awaits_room = !d_is_live && backlog() >= d_most_backlog;
        d_progress.wait(held, [this] { return !d_awaits_room || d_error; });
        // Samples are kept until their frames have gone out, which one slow frame may hold up.
        d_progress.wait(held, [this] {
            return d_is_live || d_n_jobs == 0 || d_store.n_bytes() < 2 * most_waiting_bytes;
        });
        {
            const unlocked meanwhile(held);
            constexpr int most_chunks = 4; // before the workers hear of them
            for (int chunk = 0; chunk < most_chunks && count > 0; ++chunk) {
                const int n = d_store.append(
                    antennas, count, !d_is_live || d_store.n_bytes() < 4 * most_waiting_bytes);
                for (const gr_complex*& samples : antennas) {
                    samples += n;
                }
                count -= n;
            }
        }
        d_end = d_store.end();
        schedule();
    }
    if (d_error) {
        std::rethrow_exception(d_error);
    }
}

// A late path may have put the last FFT window beyond the end, so a prefix of silence is added.
void stream_receiver::finish()
{
    const complex_vector silence(d_known.prefix_len);
    add(std::vector(d_n_rx, silence.data()), d_store.end() > 0 ? silence.size() : 0);
    lock held(d_mutex);
    d_has_ended = true;
    schedule();
    d_progress.wait(held, [this] { return d_n_jobs == 0; });
    if (d_error) {
        std::rethrow_exception(d_error);
    }
    d_dropped.samples_skipped -=
        std::max<std::int64_t>(std::exchange(d_skipped_until, 0) - d_end, 0);
    d_store.restart();
    d_order.restart();
    d_episodes.restart();
    d_settings_from.clear();
    d_n_stretches = d_end = 0;
    d_has_ended = false;
}

bool stream_receiver::has_pending() const
{
    const lock held(d_mutex);
    return !d_episodes.results().empty() || d_n_jobs > 0 || d_error;
}

std::optional<frame_result> stream_receiver::next(std::chrono::microseconds patience)
{
    lock held(d_mutex);
    std::deque<frame_result>& results = d_episodes.results();
    if (patience.count() > 0) {
        d_progress.wait_for(held,
                            std::min<std::chrono::microseconds>(patience, std::chrono::hours(24)),
                            [&] { return !results.empty() || d_n_jobs == 0; });
    }
    if (results.empty()) {
        if (d_error) {
            std::rethrow_exception(d_error);
        }
        return std::nullopt;
    }
    frame_result first = std::move(results.front());
    results.pop_front();
    return first;
}

dropped_work stream_receiver::dropped() const
{
    const lock held(d_mutex);
    dropped_work sum = d_dropped;
    sum.samples_skipped += d_store.n_lost();
    return sum;
}

void stream_receiver::submit(job_queue::kind which, std::function<void(lock&)> job)
{
    d_jobs.submit(which, [this, job = std::move(job)] {
        lock held(d_mutex);
        try {
            if (!d_error) {
                job(held);
                schedule();
            }
        } catch (...) {
            d_error = d_error ? d_error : std::current_exception();
        }
        if (--d_n_jobs == 0 || d_error) {
            d_progress.notify_all();
        }
    });
    ++d_n_jobs;
}

// The samples that the slowest search has yet to take.
std::int64_t stream_receiver::backlog() const
{
    std::int64_t first = d_end;
    for (const stretch& own : d_stretches) {
        first = std::min(first, own.position);
    }
    return d_end - first;
}

// The search rests while each thread has a frame waiting, which bounds the frames in hand.
bool stream_receiver::may_search() const
{
    return d_n_waiting < d_n_threads && !d_error && !d_is_stopping &&
           (d_is_live ||
            static_cast<int>(d_to_refine.size()) < refinements_per_thread * d_n_threads);
}

// Starts whatever can be started, frees what is no longer needed, and wakes the caller.
void stream_receiver::schedule()
{
    const std::int64_t length = stretch_search::length(d_known);
    const int lead = stretch_search::lead(d_known);
    for (; d_n_stretches * length < d_end; ++d_n_stretches) {
        const std::int64_t first = std::max<std::int64_t>(d_n_stretches * length - lead, 0);
        d_stretches.push_back({ d_n_stretches, {}, first, first });
    }
    drop_late_refinements();
    for (auto own = d_short.begin(); own != d_short.end();) {
        if (const auto ready = own++; d_has_ended || ready->job->receiver->needs() <= d_end) {
            d_first_passes.splice(d_first_passes.end(), d_short, ready);
            submit_first_pass(ready);
        }
    }
    for (auto own = d_followers.begin(); own != d_followers.end();) {
        const auto ready = own++;
        if (auto earlier = d_order.before(ready->stretch, ready->job->serial)) {
            ready->job->receiver->follow(std::move(*earlier));
            d_first_passes.splice(d_first_passes.end(), d_followers, ready);
            submit_first_pass(ready);
        }
    }
    const bool has_all = d_has_ended && d_order.horizon() >= d_n_stretches * length;
    const std::int64_t horizon =
        has_all ? std::numeric_limits<std::int64_t>::max() : d_order.horizon();
    if (d_episodes.advance(horizon, d_end, d_has_ended)) {
        submit(job_queue::refinement, [this](lock& held) { separate(held); });
    }
    std::int64_t first_needed =
        std::min(d_n_stretches * length - lead, d_episodes.first_needed(horizon));
    int n_busy = 0;
    for (stretch& own : d_stretches) {
        first_needed = std::min(first_needed, own.first_needed);
        const bool can_run = own.has_work || own.position < d_end || d_has_ended;
        n_busy += own.is_running || can_run ? 1 : 0;
        if (!own.is_running && can_run && n_busy <= d_n_threads && may_search()) {
            submit(job_queue::search, [this, &own](lock& held) { search(own, held); });
            own.is_running = true;
        }
    }
    while (d_settings_from.size() > 1 && std::next(d_settings_from.begin())->first < first_needed) {
        d_settings_from.erase(d_settings_from.begin());
    }
    d_store.drop_before(first_needed);

    // Room for a whole input buffer, so that the caller wakes seldom.
    constexpr std::int64_t least_room = 1 << 15;
    if (d_awaits_room ? backlog() <= d_most_backlog - least_room : !d_episodes.results().empty()) {
        d_awaits_room = false;
        d_progress.notify_all();
    }
}

const frame_settings& stream_receiver::settings_at(std::int64_t index) const
{
    const auto after = d_settings_from.lower_bound(index);
    return (after == d_settings_from.begin() ? after : std::prev(after))->second;
}

bool stream_receiver::is_late(std::int64_t index, int times) const
{
    return d_is_live &&
           (d_store.age_of(index) > times * most_delay ||
            (d_store.end() - index) * d_store.bytes_per_sample() > times * most_waiting_bytes);
}

object_pool<frame_receiver>::loan stream_receiver::start_receiver(const frame_sync& sync,
                                                                  std::int64_t found_at)
{
    lock held(d_mutex);
    const frame_settings settings = settings_at(found_at);
    held.unlock();
    object_pool<frame_receiver>::loan receiver = d_receivers.borrow();
    receiver->start(sync, settings);
    return receiver;
}

void stream_receiver::search(stretch& own, lock& held)
{
    const std::int64_t length = stretch_search::length(d_known);
    if (!own.search) {
        const unlocked meanwhile(held);
        own.search = d_searches.borrow();
        own.search->start(own.index * length);
    }
    stretch_search& search = *own.search;
    while (may_search() && search.can_advance(d_end, d_has_ended)) {
        if (!own.is_closed && is_late(std::max(own.position, own.index * length), 2)) {
            // Those that have yet to come are counted too, and finish() takes back what never does.
            d_skipped_until = std::max(d_skipped_until, (own.index + 1) * length);
            d_dropped.samples_skipped +=
                std::clamp<std::int64_t>((own.index + 1) * length - own.position, 0, length);
            search.abandon();
        }
        std::unique_ptr<frame_job> job;
        if (!search.is_done()) {
            const std::int64_t end = d_end;
            const bool is_final = d_has_ended;
            const unlocked meanwhile(held);
            job = search.advance(d_store, end, is_final);
        }
        if (const std::optional<int> n_frames = search.n_frames(); n_frames && !own.is_closed) {
            own.is_closed = true;
            d_order.close(own.index, *n_frames);
        }
        own.position = search.position();
        if (const auto [n_frames, horizon] = search.horizon(); !job && !own.is_closed) {
            d_order.pass(own.index, n_frames, horizon);
        }
        if (job) {
            start_frame(own, std::move(job), held);
        } else {
            own.first_needed = search.first_needed();
            schedule();
        }
    }
    own.has_work = search.can_advance(own.position, false);
    own.is_running = false;
    if (search.is_done()) {
        d_stretches.remove_if([gone = &own](const stretch& other) { return &other == gone; });
    }
}

void stream_receiver::start_frame(const stretch& from, std::unique_ptr<frame_job> job, lock& held)
{
    const auto own = d_first_passes.insert(d_first_passes.end(), { from.index, std::move(job) });
    frame_receiver* receiver = own->job->receiver.get();
    if (receiver != nullptr && !receiver->is_done() && is_late(from.position - 1, 1)) {
        d_dropped.frames_skipped += own->job->found.is_certain() ? 1 : 0;
        own->job->receiver.reset();
    }
    if (!own->job->receiver || receiver->is_done()) {
        complete(d_first_passes, own);
        return;
    }
    if (receiver->awaits_earlier()) {
        d_followers.splice(d_followers.end(), d_first_passes, own);
    } else if (receiver->needs() - receiver->samples().end() <=
               (most_inline_symbols + 1) * d_known.symbol_len()) {
        pass_first(own, held);
    } else {
        submit_first_pass(own);
    }
}

void stream_receiver::submit_first_pass(frame_list::iterator own)
{
    submit(job_queue::first_pass, [this, own](lock& held) {
        --d_n_waiting;
        schedule();
        pass_first(own, held);
    });
    ++d_n_waiting;
}

void stream_receiver::pass_first(frame_list::iterator own, lock& held)
{
    frame_receiver& receiver = *own->job->receiver;
    while (!receiver.is_done()) {
        if (receiver.needs() > d_end && !d_has_ended) {
            d_short.splice(d_short.end(), d_first_passes, own);
            return;
        }
        if (receiver.needs() > d_end) {
            receiver.cut(d_end);
        }
        const unlocked meanwhile(held);
        d_store.extend(receiver.samples(), receiver.needs());
        receiver.read();
    }
    // The other frame is better taken away first.
    if (!receiver.wants_refinement() ||
        (own->job->has_later_header && receiver.settings().separates())) {
        complete(d_first_passes, own);
        return;
    }
    own->deadline = clock::now() + most_delay - d_store.age_of(receiver.planned_end() - 1);
    d_to_refine.splice(d_to_refine.end(), d_first_passes, own);
    submit(job_queue::refinement, [this](lock& mine) { refine_one(mine); });
}

// A live receiver takes the newest frame, which has the most time left.
void stream_receiver::refine_one(lock& held)
{
    if (d_to_refine.empty()) {
        return;
    }
    frame_list own;
    own.splice(own.end(), d_to_refine,
               d_is_live ? std::prev(d_to_refine.end()) : d_to_refine.begin());
    schedule();
    bool is_cut_short = false;
    {
        const unlocked meanwhile(held);
        own.front().job->receiver->refine([&] {
            is_cut_short = !has_time_until(own.front().deadline);
            return !is_cut_short;
        });
    }
    d_dropped.frames_unrefined += is_cut_short ? 1 : 0;
    complete(own, own.begin());
}

void stream_receiver::separate(lock& held)
{
    const clock::time_point deadline =
        clock::now() + most_delay - d_store.age_of(d_episodes.episode_end() - 1);
    bool is_whole = false;
    {
        const unlocked meanwhile(held);
        is_whole = d_episodes.work([&] { return has_time_until(deadline); });
    }
    d_dropped.frames_unrefined += is_whole ? 0 : 1;
    d_episodes.conclude();
}

// A live receiver lets more urgent jobs go first.
bool stream_receiver::has_time_until(clock::time_point deadline)
{
    if (d_is_live) {
        d_jobs.run_urgent();
    }
    return !d_is_stopping && (!d_is_live || clock::now() <= deadline);
}

void stream_receiver::drop_late_refinements()
{
    while (d_is_live && !d_to_refine.empty() &&
           (static_cast<int>(d_to_refine.size()) > refinements_per_thread * d_n_threads ||
            clock::now() > d_to_refine.front().deadline)) {
        ++d_dropped.frames_unrefined;
        complete(d_to_refine, d_to_refine.begin());
    }
}

void stream_receiver::complete(frame_list& list, frame_list::iterator own)
{
    if (own->job->receiver) {
        own->job->result = own->job->receiver->take_result();
        own->job->receiver.reset();
    }
    d_order.add(own->stretch, std::move(own->job));
    list.erase(own);
}

} // namespace gr::vblast
