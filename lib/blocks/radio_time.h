// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// A radio's times and tuning, in the tags tx_time, rx_time, rx_rate and rx_freq.

#include <gnuradio/tags.h>

#include <deque>
#include <optional>

namespace gr::vblast {

// Whole seconds lie apart from the fraction, since one double cannot hold a date to a sample.
struct radio_time {
    std::int64_t seconds = 0;
    double fraction = 0;

    // From a tuple or a pair of whole seconds and a fraction, or from a number of seconds.
    // Refuses anything else.
    static radio_time from_pmt(const pmt::pmt_t& value, const char* name);
    // The tuple that gr-uhd takes and gives. A time before 0 has a negative fraction.
    pmt::pmt_t to_pmt() const;

    radio_time after(double interval) const;
};

// A packet's tx_time as the tuple that gr-uhd takes. Null stays null, and a malformed one is
// refused.
pmt::pmt_t burst_time(const pmt::pmt_t& value);

// Tells the time and the centre frequency of any sample from a radio's tags, which it repeats after
// each overflow and each retuning.
class sample_clock
{
public:
    // For a source that sends no rx_rate. In Hz; 0 is unknown.
    void set_rate(double sample_rate);
    // Takes rx_time, rx_rate and rx_freq on the sample `index`, and passes over other tags.
    void take(const tag_t& tag, std::int64_t index);
    // Whether a tag that has yet to be taken is an rx_time that is later than the clock expects.
    bool shows_gap(const tag_t& tag, std::int64_t index) const;
    void restart();
    double rate() const { return d_rate; }

    bool lacks_rate() const { return !d_marks.empty() && d_marks.back().rate == 0; }
    // `rest` with the rx_time of the sample `start` and the rx_freq, as far as they are known, by
    // the tags that hold at the sample `timed_at`. Earlier samples cannot be asked for afterwards.
    pmt::pmt_t stamp(std::int64_t start, std::int64_t timed_at, const pmt::pmt_t& rest);
    // The same time or, if it is not known, that since sample 0. The rate must be known.
    double seconds_at(std::int64_t start, std::int64_t timed_at);

private:
    struct mark {
        std::int64_t index;
        radio_time time;
        double rate;
    };

    struct tuning {
        std::int64_t index;
        double frequency;
    };

    std::optional<radio_time> time_of(std::int64_t start, std::int64_t timed_at);

    double d_rate = 0;
    std::deque<mark> d_marks;
    std::deque<tuning> d_tunings;
};

inline constexpr const char* no_rate_warning =
    "frames get no rx_time, since no tag rx_rate came with that tag; set sample_rate";

} // namespace gr::vblast
