// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/dictionary.h"
#include "blocks/hints.h"
#include "blocks/keys.h"
#include "blocks/queued_block.h"
#include "blocks/receiver_block.h"
#include "blocks/wifi_messages.h"

#include <gnuradio/vblast/wifi_rx.h>

#include <mutex>

namespace gr::vblast {
namespace {

class wifi_rx_impl : public wifi_rx, public receiver_block
{
public:
    wifi_rx_impl(std::unique_ptr<wifi::receiver> core, int n_rx, const wifi_rx_options& options)
        : gr::block("wifi_rx", complex_ports(n_rx), io_signature::make(0, 0, 0)),
          receiver_block(options.live),
          d_receiver(std::move(core)),
          d_n_rx(n_rx),
          d_training_middle(std::llround(d_receiver->shapes().known.training.centre())),
          d_sends_bad(options.bad_fcs),
          d_method(options.method),
          d_separate(options.separate)
    {
        require_rate(options.bandwidth * 1e6);
        wifi_rx_impl::set_passes(options.passes);
        for (const char* port : { ports::pdus, ports::frames, ports::channel, ports::symbols }) {
            message_port_register_out(key_for(port));
        }
    }

    void set_passes(int passes) override
    {
        require_range("passes", passes, 1, 100);
        const std::lock_guard lock(d_mutex);
        d_passes = passes;
    }

    void set_separate(bool separate) override
    {
        const std::lock_guard lock(d_mutex);
        d_separate = separate;
    }

    void set_method(const std::string& method) override
    {
        check_method(method);
        const std::lock_guard lock(d_mutex);
        d_method = method;
    }

    std::map<std::string, std::uint64_t> frame_counts() const override { return totals().frames; }
    std::map<std::string, std::uint64_t> refusal_counts() const override
    {
        return totals().refusals;
    }
    std::uint64_t frames_seen() const override { return totals().n_frames; }
    std::uint64_t frames_good() const override
    {
        return totals().frames[name_of(wifi::outcome::good)];
    }
    std::uint64_t mpdus_good() const override { return totals().n_good_mpdus; }
    std::uint64_t mpdus_bad() const override { return totals().n_bad_mpdus; }
    std::uint64_t frames_unrefined() const override { return dropped().frames_unrefined; }
    std::uint64_t frames_skipped() const override { return dropped().frames_skipped; }
    std::uint64_t samples_skipped() const override { return dropped().samples_skipped; }
    std::string error() const override { return failure(); }

private:
    struct counts {
        std::map<std::string, std::uint64_t> frames;
        std::map<std::string, std::uint64_t> refusals;
        std::uint64_t n_frames = 0;
        std::uint64_t n_good_mpdus = 0;
        std::uint64_t n_bad_mpdus = 0;
    };

    counts totals() const
    {
        const std::lock_guard lock(d_mutex);
        return d_counts;
    }

    bool is_heard(const char* port) { return !pmt::is_null(message_subscribers(key_for(port))); }

    void take_samples(const std::vector<const gr_complex*>& antennas, int count) override
    {
        frame_settings& settings = d_receiver->core().settings();
        settings.keep_estimates = is_heard(ports::symbols);
        {
            const std::lock_guard lock(d_mutex);
            settings.method = d_method;
            settings.passes = d_passes;
            settings.separate = d_separate;
        }
        d_receiver->core().add(antennas, count);
        d_energy.hear(antennas, count);
    }

    dropped_work dropped() const override { return d_receiver->core().dropped(); }

    void end_stream() override { d_receiver->core().finish(); }

    void on_last_frame() override { d_energy.end(); }

    bool has_pending() const override { return d_receiver->core().has_pending(); }

    void publish_frames(std::chrono::microseconds patience) override
    {
        while (const std::optional<wifi::frame> frame =
                   d_receiver->next(std::exchange(patience, {}))) {
            const long index = count_frame(*frame);
            d_energy.found();
            const bool has_mpdus = frame->n_good() > 0 || d_sends_bad;
            if (!(has_mpdus && is_heard(ports::pdus)) && !is_heard(ports::frames) &&
                !is_heard(ports::channel) && !is_heard(ports::symbols)) {
                continue;
            }
            const pmt::pmt_t entries = entries_of(*frame, index);
            const pmt::pmt_t report = report_of(*frame, entries);
            publish_mpdus(frame->contents, frame->result.payload, report);
            publish_users(*frame, entries);
            message_port_pub(key_for(ports::frames), report);
            if (is_heard(ports::channel)) {
                message_port_pub(key_for(ports::channel),
                                 channel_message(*frame, d_receiver->shapes(), d_n_rx, report));
            }
            if (frame->users.empty() && !frame->result.estimates.empty()) {
                message_port_pub(key_for(ports::symbols), symbols_message(*frame, report));
            }
        }
    }

    // Returns its index.
    long count_frame(const wifi::frame& frame)
    {
        const std::lock_guard lock(d_mutex);
        ++d_counts.frames[name_of(frame.status)];
        if (frame.about && frame.status == wifi::outcome::refused) {
            ++d_counts.refusals[frame.about->said.refusal];
        }
        d_counts.n_good_mpdus += frame.n_good();
        d_counts.n_bad_mpdus += frame.n_bad();
        return static_cast<long>(d_counts.n_frames++);
    }

    // Those of its report that the block knows.
    pmt::pmt_t entries_of(const wifi::frame& frame, long index)
    {
        const std::int64_t start = frame.result.measured.start;
        const std::int64_t timed_at = start + d_training_middle;
        return dictionary({ { keys::frame, pmt::from_long(index) },
                            { keys::time, pmt::from_double(seconds_at(start, timed_at)) } },
                          with_radio_tags(start, timed_at, pmt::make_dict()));
    }

    void publish_users(const wifi::frame& frame, const pmt::pmt_t& entries)
    {
        for (std::size_t i = 0; i < frame.users.size(); ++i) {
            const wifi::user_result& own = frame.users[i];
            if (own.part < 0) {
                continue;
            }
            const pmt::pmt_t report = report_of_user(frame, i, entries);
            publish_mpdus(own.contents, frame.result.part(own.part).payload, report);
            if (const pmt::pmt_t symbols = symbols_of_user(frame, i, report)) {
                message_port_pub(key_for(ports::symbols), symbols);
            }
        }
    }

    void publish_mpdus(const wifi::psdu_contents& contents,
                       const byte_vector& payload,
                       const pmt::pmt_t& report)
    {
        const std::vector<wifi::mpdu_place>& mpdus = contents.mpdus;
        for (std::size_t i = 0; i < mpdus.size(); ++i) {
            if (mpdus[i].is_good || d_sends_bad) {
                const pmt::pmt_t about =
                    dictionary({ { keys::fcs_ok, pmt::from_bool(mpdus[i].is_good) },
                                 { keys::mpdu, pmt::from_long(static_cast<long>(i)) } },
                               report);
                message_port_pub(
                    key_for(ports::pdus),
                    pmt::cons(about, pmt::init_u8vector(mpdus[i].size, &payload[mpdus[i].first])));
            }
        }
    }

    const std::unique_ptr<wifi::receiver> d_receiver;
    const int d_n_rx;
    const std::int64_t d_training_middle;
    const bool d_sends_bad;
    energy_watch d_energy{ *this, "the sample rate must equal bandwidth, and a channel must lie in "
                                  "the centre or on its 20 MHz grid" };

    mutable std::mutex d_mutex;
    std::string d_method;
    bool d_separate;
    int d_passes = 1;
    counts d_counts;
};

} // namespace

wifi_rx::sptr wifi_rx::make(int n_rx, const wifi_rx_options& options)
{
    check_method(options.method);
    auto core = std::make_unique<wifi::receiver>(n_rx, options.bandwidth, options.threads,
                                                 options.max_freq_offset, options.live);
    return gnuradio::make_block_sptr<wifi_rx_impl>(std::move(core), n_rx, options);
}

} // namespace gr::vblast
