// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/receiver_block.h"

#include "blocks/dictionary.h"
#include "blocks/hints.h"
#include "blocks/keys.h"
#include "blocks/queued_block.h"

#include <gnuradio/block_detail.h>
#include <gnuradio/block_registry.h>

#include <boost/thread/thread.hpp>

#include <thread>

namespace gr::vblast {

receiver_block::receiver_block(bool is_live) : d_is_live(is_live)
{
    set_tag_propagation_policy(TPP_DONT);
}

void receiver_block::require_rate(double sample_rate)
{
    set_clock_rate(sample_rate);
    d_required_rate = sample_rate;
}

// The buffers may be new, and then the sample that was left is gone.
bool receiver_block::start()
{
    d_held = d_held == 1 && nitems_read(0) == d_held_index ? 1 : 0;
    d_ended = !failure().empty();
    return true;
}

bool receiver_block::stop()
{
    try {
        while (failure().empty() && has_pending()) {
            publish_frames(std::chrono::seconds(1));
        }
    } catch (const std::exception& error) {
        fail(error);
    }
    log_dropped(true);
    return true;
}

void receiver_block::forecast(int, gr_vector_int& ninput_items_required)
{
    const bool has_work =
        d_ended || has_pending() || has_output() || input_has_ended(*this, d_held);
    std::fill(ninput_items_required.begin(), ninput_items_required.end(),
              has_work ? d_held : d_held + 1);
}

int receiver_block::general_work(int noutput_items,
                                 gr_vector_int& ninput_items,
                                 gr_vector_const_void_star& input_items,
                                 gr_vector_void_star& output_items)
{
    if (has_output()) {
        return put_output(noutput_items, output_items);
    }
    if (d_ended) {
        on_last_frame();
        wait_for_listeners();
        consume_each(std::exchange(d_held, 0));
        return WORK_DONE;
    }
    try {
        receive(ninput_items, input_items);
    } catch (const std::exception& error) {
        fail(error);
    }
    return has_output() ? put_output(noutput_items, output_items) : 0;
}

void receiver_block::receive(const gr_vector_int& ninput_items,
                             const gr_vector_const_void_star& input_items)
{
    const int n_new = *std::min_element(ninput_items.begin(), ninput_items.end()) - d_held;
    if (n_new > 0) {
        d_inputs.clear();
        for (const void* samples : input_items) {
            d_inputs.push_back(static_cast<const gr_complex*>(samples) + d_held);
        }
        take_time_tags(nitems_read(0) + d_held, n_new);
        take_samples(d_inputs, n_new);
        consume_each(std::exchange(d_held, 1) + n_new - 1);
        d_held_index = nitems_read(0);
    } else if (input_has_ended(*this, d_held)) {
        end_stream();
        d_ended = true;
        d_n_taken = 0;
    }
    // A stock buffer fills in 100 us at 80 MS/s, so while samples flow the block waits for them.
    // Once they pause, it waits for the frames.
    constexpr std::chrono::microseconds patience(250);
    const bool was_flowing = std::exchange(d_is_flowing, n_new > 0);
    if (was_flowing && !d_is_flowing && !d_ended) {
        wait_for_input(patience);
    }
    publish_frames(was_flowing || d_is_flowing ? std::chrono::microseconds() : patience);
    log_dropped(false);
}

// On the signal that wakes the scheduler, which clears it before each call.
void receiver_block::wait_for_input(std::chrono::microseconds patience)
{
    tpb_detail& signals = detail()->d_tpb;
    thread::scoped_lock lock(signals.mutex);
    signals.input_cond.timed_wait(lock, boost::posix_time::microseconds(patience.count()),
                                  [&] { return signals.input_changed; });
}

// The frames that were done before are still published.
void receiver_block::fail(const std::exception& error)
{
    const bool is_memory = dynamic_cast<const std::bad_alloc*>(&error) != nullptr;
    const std::string cause = is_memory ? "the receiver ran out of memory" : error.what();
    d_logger->error("{:s}", cause);
    {
        const std::lock_guard lock(d_failure_mutex);
        d_failure = cause;
    }
    d_ended = true;
    try {
        publish_frames({});
    } catch (const std::exception&) { // the same again, after the last frame
    }
}

std::string receiver_block::failure() const
{
    const std::lock_guard lock(d_failure_mutex);
    return d_failure;
}

void receiver_block::log_dropped(bool is_last)
{
    constexpr std::chrono::seconds interval(10);
    const auto now = std::chrono::steady_clock::now();
    if (!d_is_live || (now < d_next_log && !is_last)) {
        return;
    }
    const auto [unrefined, skipped, samples] = dropped();
    if (unrefined + skipped + samples >
        d_logged.frames_unrefined + d_logged.frames_skipped + d_logged.samples_skipped) {
        d_logger->warn(
            "for lack of time so far: {} frames without all their further passes, {} frames "
            "skipped, and {} samples not searched",
            unrefined, skipped, samples);
        d_logged = { unrefined, skipped, samples };
        d_next_log = now + interval;
    }
}

void receiver_block::take_time_tags(std::uint64_t first, int count)
{
    if (d_n_taken == 0) {
        d_clock.restart();
    }
    get_tags_in_range(d_tags, 0, first, first + count);
    std::stable_sort(d_tags.begin(), d_tags.end(), tag_t::offset_compare);
    for (const tag_t& tag : d_tags) {
        try {
            const std::int64_t index = d_n_taken + static_cast<std::int64_t>(tag.offset - first);
            if (!d_is_live && !d_saw_gap && d_clock.shows_gap(tag, index)) {
                d_saw_gap = true;
                log_hint(*this,
                         "rx_time shows that samples are missing. If a radio overflows because "
                         "this block holds it up, set live=True");
            }
            d_clock.take(tag, index);
            if (tag.key == key_for(tags::rx_rate)) {
                check_rate();
            }
        } catch (const std::invalid_argument& error) {
            d_warnings.once(*d_logger,
                            "ignoring a tag " + pmt::write_string(tag.key) + ": " + error.what());
        }
    }
    d_n_taken += count;
}

void receiver_block::check_rate()
{
    constexpr double tolerance = 1e-4; // which the receiver follows as a clock offset
    if (d_required_rate > 0 && std::abs(d_clock.rate() / d_required_rate - 1) > tolerance) {
        d_warnings.once(*d_logger,
                        fmt::format("rx_rate is {:g} MS/s, but bandwidth needs {:g} MS/s; resample "
                                    "the input, or change the source's rate or bandwidth",
                                    d_clock.rate() / 1e6, d_required_rate / 1e6));
    }
}

pmt::pmt_t
receiver_block::with_radio_tags(std::int64_t start, std::int64_t timed_at, const pmt::pmt_t& rest)
{
    if (d_clock.lacks_rate()) {
        d_warnings.once(*d_logger, no_rate_warning);
    }
    return d_clock.stamp(start, timed_at, rest);
}

std::size_t receiver_block::count_waiting_messages()
{
    std::size_t count = 0;
    const pmt::pmt_t all = message_ports_out();
    for (std::size_t i = 0; i < pmt::length(all); ++i) {
        if (pmt::vector_ref(all, i) == key_for(ports::advice)) {
            continue; // it goes upstream, to a transmitter that has ended
        }
        for_each_entry(message_subscribers(pmt::vector_ref(all, i)), [&](const pmt::pmt_t& name,
                                                                         const pmt::pmt_t& port) {
            const basic_block_sptr listener = global_block_registry.block_lookup(name);
            count += listener->empty_handled_p(port) ? 0 : listener->nmsgs(port);
        });
    }
    return count;
}

// A block that is told that a sender is done may stop with that sender's last messages still in
// another of its queues. This waits until they have been taken, or are not being taken.
void receiver_block::wait_for_listeners()
{
    constexpr int patience_ms = 2000;
    std::size_t waiting = count_waiting_messages();
    for (int idle_ms = 0; waiting > 0 && idle_ms < patience_ms; ++idle_ms) {
        boost::this_thread::interruption_point(); // the flowgraph may be stopped meanwhile
        std::this_thread::sleep_for(std::chrono::milliseconds(1));
        const std::size_t before = std::exchange(waiting, count_waiting_messages());
        idle_ms = waiting < before ? 0 : idle_ms;
    }
}

} // namespace gr::vblast
