// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/radio_time.h"

#include "blocks/dictionary.h"
#include "blocks/keys.h"

#include <cmath>

namespace gr::vblast {
namespace {

template <class Mark>
void add(std::deque<Mark>& marks, const Mark& next)
{
    constexpr std::size_t most_marks = 1 << 16; // they pile up only while no frame comes
    if (!marks.empty() && marks.back().index == next.index) {
        marks.pop_back();
    } else if (marks.size() == most_marks) {
        marks.pop_front();
    }
    marks.push_back(next);
}

// The mark that holds at a sample, or null. Those before it are dropped.
template <class Mark>
const Mark* advance_to(std::deque<Mark>& marks, std::int64_t index)
{
    while (marks.size() > 1 && marks[1].index <= index) {
        marks.pop_front();
    }
    return marks.empty() || marks[0].index > index ? nullptr : &marks[0];
}

} // namespace

radio_time radio_time::from_pmt(const pmt::pmt_t& value, const char* name)
{
    std::optional<double> whole = real_number(value);
    std::optional<double> part = 0;
    if (pmt::is_tuple(value) && pmt::length(value) == 2) {
        whole = real_number(pmt::tuple_ref(value, 0));
        part = real_number(pmt::tuple_ref(value, 1));
    } else if (pmt::is_pair(value)) {
        whole = real_number(pmt::car(value));
        part = real_number(pmt::cdr(value));
    }
    if (!whole || !part) {
        refuse(name, " must be a tuple of whole seconds and a fraction, or a number of seconds");
    }
    if (!(*whole >= 0 && *whole < 1e15 && std::abs(*part) < 1e15)) {
        refuse(name, " must be from 0 to 1e15 seconds");
    }
    return radio_time().after(*whole).after(*part);
}

pmt::pmt_t radio_time::to_pmt() const
{
    const std::int64_t whole = std::max<std::int64_t>(seconds, 0);
    return pmt::make_tuple(pmt::from_uint64(whole),
                           pmt::from_double(fraction + static_cast<double>(seconds - whole)));
}

radio_time radio_time::after(double interval) const
{
    const double whole = std::floor(interval);
    const double sum = fraction + (interval - whole);
    const double carry = std::floor(sum);
    return { seconds + std::llround(whole + carry), sum - carry };
}

pmt::pmt_t burst_time(const pmt::pmt_t& value)
{
    return value ? radio_time::from_pmt(value, tags::tx_time).to_pmt() : value;
}

void sample_clock::set_rate(double sample_rate)
{
    if (sample_rate != 0) {
        require_range("sample_rate", sample_rate, 1e-3, 1e12);
    }
    d_rate = sample_rate;
}

void sample_clock::restart()
{
    d_marks.clear();
    d_tunings.clear();
}

bool sample_clock::shows_gap(const tag_t& tag, std::int64_t index) const
{
    if (tag.key != key_for(tags::rx_time) || d_marks.empty() || d_marks.back().rate == 0) {
        return false;
    }
    constexpr double least_gap = 2; // samples; a radio rounds its times to less
    const auto& [before, time, rate] = d_marks.back();
    const radio_time now = radio_time::from_pmt(tag.value, "its value");
    const double elapsed =
        static_cast<double>(now.seconds - time.seconds) + now.fraction - time.fraction;
    return index > before && elapsed * rate > static_cast<double>(index - before) + least_gap;
}

void sample_clock::take(const tag_t& tag, std::int64_t index)
{
    if (tag.key == key_for(tags::rx_time)) {
        add(d_marks, { index, radio_time::from_pmt(tag.value, "its value"), d_rate });
    } else if (tag.key == key_for(tags::rx_freq)) {
        add(d_tunings, { index, number_of(tag.value, "its value", -1e12, 1e12) });
    } else if (tag.key == key_for(tags::rx_rate)) {
        d_rate = number_of(tag.value, "its value", 1e-3, 1e12);
        if (d_marks.empty()) {
            return;
        }
        const mark last = d_marks.back();
        const double elapsed =
            static_cast<double>(index - last.index) / (last.rate > 0 ? last.rate : d_rate);
        add(d_marks, { index, last.time.after(elapsed), d_rate });
    }
}

std::optional<radio_time> sample_clock::time_of(std::int64_t start, std::int64_t timed_at)
{
    const mark* last = advance_to(d_marks, timed_at);
    if (last == nullptr || last->rate == 0) {
        return std::nullopt;
    }
    return last->time.after(static_cast<double>(start - last->index) / last->rate);
}

pmt::pmt_t sample_clock::stamp(std::int64_t start, std::int64_t timed_at, const pmt::pmt_t& rest)
{
    const std::optional<radio_time> time = time_of(start, timed_at);
    pmt::pmt_t dict = time ? dictionary({ { tags::rx_time, time->to_pmt() } }, rest) : rest;
    if (const tuning* last = advance_to(d_tunings, timed_at)) {
        dict = dictionary({ { tags::rx_freq, pmt::from_double(last->frequency) } }, dict);
    }
    return dict;
}

double sample_clock::seconds_at(std::int64_t start, std::int64_t timed_at)
{
    const std::optional<radio_time> time = time_of(start, timed_at);
    return time ? static_cast<double>(time->seconds) + time->fraction
                : static_cast<double>(start) / d_rate;
}

} // namespace gr::vblast
