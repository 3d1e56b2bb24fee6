// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/stream_receiver.h"

#include "detector/arguments.h"

namespace gr::vblast {
namespace {

// A frame with less than certain evidence is tried, and is reported only if it then proves itself.
constexpr float least_evidence = 10;
constexpr int most_doubtful_frames = 4;

// Beyond this, the stream waits for the oldest.
constexpr std::size_t most_frames_in_hand = 64;

// Whether a frame that starts inside another is too clear or too loud to be the other's data.
bool stands_out(const found_frame& inner, const found_frame& outer)
{
    return inner.is_certain() && (inner.gain > outer.gain / 2 || inner.power > 2.5F * outer.power);
}

} // namespace

stream_receiver::stream_receiver(std::unique_ptr<protocol> rules,
                                 int n_rx,
                                 int n_threads,
                                 std::optional<double> max_freq_offset)
    : d_protocol(std::move(rules)),
      d_known(d_protocol->known()),
      d_n_rx(n_rx),
      d_max_freq_offset(max_freq_offset),
      d_jobs(n_threads)
{
    require_range("threads", n_threads, 1, 64);
    reset_stream();
    d_idle.push_back(std::make_unique<frame_receiver>(d_protocol->clone(), n_rx, d_refiners));
}

void stream_receiver::reset_stream()
{
    d_finder.emplace(d_known, d_n_rx, d_max_freq_offset, least_evidence);
    d_end = 0;
    d_claim.reset();
}

void stream_receiver::add(std::vector<const gr_complex*> antennas, std::size_t count)
{
    if (!d_finder) {
        reset_stream();
    }
    while (count > 0) {
        const int n = static_cast<int>(std::min<std::size_t>(count, 4096)); // for the cache
        d_finder->add(antennas, n);
        d_end += n;
        advance();
        for (const gr_complex*& samples : antennas) {
            samples += n;
        }
        count -= n;
    }
}

// A late path may have put the last FFT window beyond the end, so a prefix of silence is added.
// The finder gets as much more as it takes to settle what is under way.
void stream_receiver::finish()
{
    if (!d_finder) {
        return;
    }
    d_finder->add_silence();
    d_end += d_known.prefix_len;
    advance();
    for (frame& own : d_frames) {
        while (own.receiver) {
            if (own.is_open()) {
                cut(own, d_end);
            } else if (!d_jobs.help()) {
                collect(own);
            }
        }
    }
    advance();
    d_finder.reset();
}

// Takes the finder and the open frames through the new samples, whichever needs the earliest.
void stream_receiver::advance()
{
    for (;;) {
        frame* earliest = nullptr;
        std::int64_t needed = d_end + 1;
        for (frame& own : d_frames) {
            if (own.is_open() && own.receiver->needs() < needed) {
                earliest = &own;
                needed = own.receiver->needs();
            }
        }
        if (auto found = d_finder->next(earliest != nullptr ? needed : d_finder->history().end())) {
            open(std::move(*found));
        } else if (earliest != nullptr) {
            earliest->receiver->samples().extend_from(d_finder->history(), needed);
            step(*earliest);
        } else {
            break;
        }
    }
    for (frame& own : d_frames) {
        if (own.is_open()) {
            own.receiver->samples().extend_from(d_finder->history(), d_end);
        } else if (own.receiver) {
            own.later.extend_from(d_finder->history(), std::min(own.later_end, d_end));
        }
    }
    deliver(d_frames.size() > most_frames_in_hand);
}

// A frame with a CRC can vouch for itself, and goes on until another's header proves it cut.
void stream_receiver::open(found_frame found)
{
    const auto is_doubtful = [](const frame& own) {
        return own.is_open() && own.can_be_cut && !own.found.is_certain();
    };
    if (!found.is_certain() &&
        std::count_if(d_frames.begin(), d_frames.end(), is_doubtful) >= most_doubtful_frames) {
        return;
    }
    const std::int64_t start = found.sync.start;
    for (frame& other : d_frames) {
        if (!other.is_open() || !other.can_be_cut || !found.is_certain()) {
            continue;
        }
        frame_receiver& earlier = *other.receiver;
        if (d_finder->arbiter().overlaps(other.found, start) && !earlier.has_header()) {
            close(other); // the finder has changed its mind
        } else if (earlier.is_at_data() && start < earlier.planned_end() - d_known.fft_len / 2) {
            other.is_overlapped = earlier.has_check();
            if (!earlier.has_check() && stands_out(found, other.found)) {
                cut(other, start);
            }
        }
    }
    frame& own = d_frames.emplace_back(std::move(found), d_n_rx);
    if (d_idle.empty()) {
        d_idle.push_back(std::make_unique<frame_receiver>(d_protocol->clone(), d_n_rx, d_refiners));
    }
    own.receiver = std::move(d_idle.back());
    d_idle.pop_back();
    own.receiver->start(own.found.sync, d_settings);
}

void stream_receiver::step(frame& own)
{
    if (own.receiver->is_at_data()) {
        dispatch(own);
        return;
    }
    own.receiver->read();
    if (own.receiver->is_done()) {
        close(own);
    } else if (own.receiver->has_header()) {
        if (own.receiver->is_training()) {
            d_finder->arbiter().expect_training_until(own.receiver->needs() - d_known.fft_len);
        }
        for (auto other = d_frames.begin(); &*other != &own; ++other) {
            if (other->is_open() && other->can_be_cut) {
                cut(*other, own.found.sync.start);
            }
        }
    }
}

void stream_receiver::dispatch(frame& own)
{
    const sample_stretch& held = own.receiver->samples();
    const auto length = static_cast<double>(own.receiver->planned_end() - held.begin());
    own.later.restart(held.end());
    own.later_end = own.receiver->planned_end() + 2 +
                    static_cast<std::int64_t>(clock_follower::largest_drift * length);
    own.can_be_cut = false;
    own.job = d_jobs.submit([receiver = own.receiver.get()] { receiver->read(); });
}

void stream_receiver::cut(frame& own, std::int64_t end)
{
    own.receiver->samples().extend_from(d_finder->history(), std::min(end, d_end));
    own.receiver->cut(end);
    dispatch(own);
}

void stream_receiver::close(frame& own)
{
    own.result = own.receiver->take_result();
    d_idle.push_back(std::move(own.receiver));
}

// Waits for the frame's job. If that ran out of samples, the frame gets more.
void stream_receiver::collect(frame& own)
{
    own.job.get();
    if (own.receiver->is_done()) {
        close(own);
        return;
    }
    own.receiver->samples().extend_from(own.later, own.later.end());
    if (own.receiver->needs() <= own.receiver->samples().end()) {
        dispatch(own);
    }
}

bool stream_receiver::is_real(const frame& own) const
{
    const frame_result& result = *own.result;
    if (result.is_checked || result.has_header) {
        return true;
    }
    if (d_claim && result.measured.start < d_claim->end - d_known.fft_len / 2 &&
        (d_claim->is_checked || !stands_out(own.found, d_claim->found))) {
        return false;
    }
    return own.found.is_certain() ||
           (result.status == frame_status::good &&
            own.found.evidence + result.point_evidence > 1.5F * certain_evidence);
}

// Moves the frames that are done, and have none before them that is not, to the results.
void stream_receiver::deliver(bool waits_for_oldest)
{
    for (frame& own : d_frames) {
        if (own.job.valid() &&
            ((waits_for_oldest && &own == &d_frames.front()) ||
             own.job.wait_for(std::chrono::seconds(0)) == std::future_status::ready)) {
            collect(own);
        }
    }
    for (; !d_frames.empty() && !d_frames.front().receiver; d_frames.pop_front()) {
        frame& own = d_frames.front();
        if (!own.result || !is_real(own)) {
            continue;
        }
        frame_result& result = d_results.emplace_back(std::move(*own.result));
        if (result.status == frame_status::good) {
            d_claim = { own.found, result.end, result.is_checked };
        } else if (result.status == frame_status::crc && own.is_overlapped) {
            result.status = frame_status::cut;
        }
    }
}

bool stream_receiver::has_pending() const
{
    return !d_results.empty() || (!d_frames.empty() && d_frames.front().job.valid());
}

std::optional<frame_result> stream_receiver::next(std::chrono::microseconds patience)
{
    const auto deadline = std::chrono::steady_clock::now() +
                          std::min<std::chrono::microseconds>(patience, std::chrono::hours(24));
    while (d_results.empty() && has_pending()) {
        const bool is_patient = std::chrono::steady_clock::now() < deadline;
        if (is_patient && !d_jobs.help()) {
            d_frames.front().job.wait_until(deadline);
        }
        deliver(false);
        if (!is_patient) {
            break;
        }
    }
    if (d_results.empty()) {
        return std::nullopt;
    }
    frame_result first = std::move(d_results.front());
    d_results.pop_front();
    return first;
}

} // namespace gr::vblast
