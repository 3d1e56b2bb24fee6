// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/advice_port.h"
#include "blocks/dictionary.h"
#include "blocks/frame_ports.h"
#include "blocks/frame_tags.h"
#include "blocks/keys.h"
#include "blocks/queued_block.h"
#include "blocks/receiver_block.h"

#include <gnuradio/vblast/mimo_ofdm_rx.h>

namespace gr::vblast {
namespace {

class mimo_ofdm_rx_impl : public mimo_ofdm_rx, public receiver_block
{
public:
    mimo_ofdm_rx_impl(std::unique_ptr<receiver> core,
                      const frame_format& format,
                      int n_rx,
                      bool estimates,
                      double target_per,
                      bool is_live)
        : gr::block("mimo_ofdm_rx",
                    complex_ports(n_rx),
                    estimates ? complex_ports(format.n_tx) : io_signature::make(0, 0, 0)),
          receiver_block(is_live),
          d_receiver(std::move(core)),
          d_format(format),
          d_training_middle(std::llround(frame_layout(format).known.training.centre())),
          d_ports(*this),
          d_advice(*this, *d_logger, format, target_per),
          d_points(estimates ? format.n_tx : 0)
    {
        message_port_register_out(key_for(ports::channel));
    }

    void set_method(const std::string& method) override
    {
        d_receiver->set_method(method);
        d_advice.set_method(method);
    }
    void set_passes(int passes) override
    {
        d_receiver->set_passes(passes);
        d_advice.set_passes(passes);
    }
    void set_separate(bool separate) override { d_receiver->set_separate(separate); }
    void set_sample_rate(double sample_rate) override { set_clock_rate(sample_rate); }
    std::uint64_t frames_seen() const override { return d_ports.n_good() + d_ports.n_bad(); }
    std::uint64_t frames_good() const override { return d_ports.n_good(); }
    std::uint64_t frames_bad() const override { return d_ports.n_bad(); }
    std::uint64_t frames_unrefined() const override { return dropped().frames_unrefined; }
    std::uint64_t frames_skipped() const override { return dropped().frames_skipped; }
    std::uint64_t samples_skipped() const override { return dropped().samples_skipped; }
    std::string error() const override { return failure(); }

private:
    void take_samples(const std::vector<const gr_complex*>& antennas, int count) override
    {
        // In a simulated loop, samples that wait here would make the advice that much later.
        while (!is_live() && d_ports.is_heard(ports::advice) && has_pending()) {
            publish_frames(std::chrono::seconds(1));
        }
        const bool for_symbols = d_ports.is_heard(ports::symbols);
        d_receiver->keep_symbols(for_symbols || !d_points.empty(), for_symbols);
        d_receiver->add(antennas, count);
        d_energy.hear(antennas, count);
    }

    dropped_work dropped() const override { return d_receiver->dropped(); }

    void end_stream() override { d_receiver->finish(); }

    void on_last_frame() override
    {
        d_energy.end();
        d_ports.end();
    }

    bool has_pending() const override { return d_receiver->has_pending(); }

    void publish_frames(std::chrono::microseconds patience) override
    {
        while (const std::optional<received_frame> frame =
                   d_receiver->next(std::exchange(patience, {}))) {
            const std::int64_t first = frame->measured.start;
            const pmt::pmt_t start = pmt::from_long(first);
            d_energy.found();
            d_advice.publish(*frame);
            if (d_ports.is_heard(ports::channel)) {
                message_port_pub(key_for(ports::channel),
                                 channel_pdu(frame->measured.channel, d_format, start));
            }
            const pmt::pmt_t summary = measurements_to_dict(
                frame->measured, with_radio_tags(first, first + d_training_middle,
                                                 dictionary({ { keys::start, start } })));
            const pmt::pmt_t none = pmt::make_dict();
            d_ports.publish(status_name(frame->status),
                            frame->contents ? contents_to_dict(*frame->contents, summary) : summary,
                            d_ports.is_heard(ports::symbols)
                                ? details_to_dict(frame->measured, d_format, none)
                                : none,
                            *frame);
            queue_points(*frame);
        }
    }

    // A frame that fails early ends with a symbol of zeros.
    void queue_points(const received_frame& frame)
    {
        const auto n_data = static_cast<std::ptrdiff_t>(d_format.data_carriers.size());
        for (auto from = frame.estimates.begin();
             !d_points.empty() && from != frame.estimates.end();) {
            for (complex_vector& points : d_points) {
                points.insert(points.end(), from, from + n_data);
                from += n_data;
            }
        }
        if (frame.status == frame_status::header || frame.status == frame_status::cut) {
            for (complex_vector& points : d_points) {
                points.resize(points.size() + n_data);
            }
        }
    }

    bool has_output() const override { return !d_points.empty() && !d_points[0].empty(); }

    int put_output(int room, const gr_vector_void_star& output_items) override
    {
        const std::size_t count = std::min<std::size_t>(room, d_points[0].size() - d_n_put);
        for (std::size_t tx = 0; tx < d_points.size(); ++tx) {
            std::copy_n(&d_points[tx][d_n_put], count, static_cast<gr_complex*>(output_items[tx]));
        }
        d_n_put += count;
        if (d_n_put == d_points[0].size()) {
            d_points.assign(d_points.size(), {});
            d_n_put = 0;
        }
        return static_cast<int>(count);
    }

    const std::unique_ptr<receiver> d_receiver;
    const frame_format d_format;
    const std::int64_t d_training_middle;
    frame_ports d_ports;
    advice_port d_advice;
    energy_watch d_energy{ *this };
    std::vector<complex_vector> d_points; // that wait for the outputs, by stream
    std::size_t d_n_put = 0;
};

} // namespace

mimo_ofdm_rx::sptr mimo_ofdm_rx::make(const frame_format& format,
                                      int n_rx,
                                      const receiver_options& options,
                                      bool estimates,
                                      double target_per)
{
    auto block = gnuradio::make_block_sptr<mimo_ofdm_rx_impl>(
        std::make_unique<receiver>(format, n_rx, options), format, n_rx, estimates, target_per,
        options.live);
    block->set_method(options.method);
    block->set_passes(options.passes);
    return block;
}

} // namespace gr::vblast
