// SPDX-License-Identifier: GPL-3.0-or-later
#include "detector/arguments.h"
#include "phy/stream/stream_receiver.h"
#include "protocols/native/native_protocol.h"

#include <gnuradio/vblast/receiver.h>

namespace gr::vblast {
namespace {

std::unique_ptr<protocol>
protocol_for(const frame_format& format, int n_rx, const receiver_options& options)
{
    const auto layout = std::make_shared<const frame_layout>(format);
    const frame_info agreed = frame_info::agreed(
        *layout, { options.constellation, options.code_rate, options.ldpc }, options.n_symbols);
    checked_n_rx(format, n_rx);
    return std::make_unique<native_protocol>(layout, agreed);
}

} // namespace

class receiver::impl : public stream_receiver
{
public:
    impl(const frame_format& format, int n_rx, const receiver_options& options)
        : stream_receiver(protocol_for(format, n_rx, options),
                          n_rx,
                          options.threads,
                          options.max_freq_offset,
                          options.live),
          n_rx(n_rx)
    {
    }

    void adopt_settings()
    {
        const std::lock_guard lock(mutex);
        settings().method = method;
        settings().passes = passes;
        settings().separate = separate;
    }

    const std::size_t n_rx;
    std::mutex mutex;
    std::string method;
    int passes = 1;
    bool separate = true;
};

receiver::receiver(const frame_format& format, int n_rx, const receiver_options& options)
    : d_impl(std::make_unique<impl>(format, n_rx, options))
{
    set_method(options.method);
    set_passes(options.passes);
    set_separate(options.separate);
}

receiver::~receiver() = default;

void receiver::add(const std::vector<const gr_complex*>& antennas, std::size_t count)
{
    if (antennas.size() != d_impl->n_rx) {
        refuse("there are samples of ", antennas.size(), " antennas; there must be ", d_impl->n_rx);
    }
    d_impl->adopt_settings();
    d_impl->add(antennas, count);
}

void receiver::finish()
{
    d_impl->adopt_settings();
    d_impl->finish();
}

bool receiver::has_pending() const { return d_impl->has_pending(); }

std::optional<received_frame> receiver::next(std::chrono::microseconds patience)
{
    std::optional<frame_result> result = d_impl->next(patience);
    if (!result) {
        return std::nullopt;
    }
    received_frame frame;
    if (result->contents.has_value()) {
        frame.contents = std::any_cast<frame_contents>(result->contents);
    }
    static_cast<frame_data&>(frame) = std::move(static_cast<frame_data&>(*result));
    return frame;
}

void receiver::set_method(const std::string& method)
{
    check_method(method);
    const std::lock_guard lock(d_impl->mutex);
    d_impl->method = method;
}

void receiver::set_passes(int passes)
{
    require_range("passes", passes, 1, 100);
    const std::lock_guard lock(d_impl->mutex);
    d_impl->passes = passes;
}

void receiver::set_separate(bool separate)
{
    const std::lock_guard lock(d_impl->mutex);
    d_impl->separate = separate;
}

dropped_work receiver::dropped() const { return d_impl->dropped(); }

void receiver::keep_symbols(bool estimates, bool llr)
{
    d_impl->settings().keep_estimates = estimates;
    d_impl->settings().keep_llr = llr;
}

} // namespace gr::vblast
