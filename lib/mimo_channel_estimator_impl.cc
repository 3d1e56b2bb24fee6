// SPDX-License-Identifier: GPL-3.0-or-later
#include "dictionary.h"
#include "link/channel_tracker.h"
#include "link/header_code.h"
#include "link/queued_block.h"

#include <gnuradio/vblast/mimo_channel_estimator.h>

#include <mutex>

namespace gr::vblast {
namespace {

class mimo_channel_estimator_impl : public mimo_channel_estimator, public queued_block
{
public:
    mimo_channel_estimator_impl(const frame_layout& layout, int n_rx, const frame_info& fixed)
        : gr::block("mimo_channel_estimator",
                    complex_ports(n_rx, layout.fft_len),
                    complex_ports(n_rx, layout.fft_len)),
          d_layout(layout),
          d_estimation(d_layout, n_rx),
          d_tracker(d_layout, n_rx),
          d_info(fixed),
          d_received(n_rx),
          d_training(static_cast<std::size_t>(n_rx) * layout.n_training() * layout.fft_len),
          d_header_symbols(d_header.n_symbols())
    {
        message_port_register_out(d_port);
    }

    // The list method orders its streams as osic does, and costs too much to run twice.
    void set_method(const std::string& method) override
    {
        const detector check({ 1, 1, 1, constellation_points("bpsk"), method, false, {}, {}, 1 });
        const std::lock_guard lock(d_mutex);
        d_method = method == "list" ? "osic" : method;
    }

private:
    enum class part { none, training, header, data };

    void enter(part next)
    {
        d_part = next;
        d_count = 0;
    }

    void on_tag(const tag_t& tag) override
    {
        if (tag.key == d_sync_key) {
            const double freq_offset = number_in(tag.value, "freq_offset", -1e9, 1e9, 0);
            on_end();
            d_freq_offset = freq_offset;
            d_start = entry_in(tag.value, "start");
            enter(part::training);
        }
    }

    void on_end() override
    {
        if (d_part == part::header || d_part == part::data) {
            abandon("cut");
        }
        enter(part::none);
    }

    void on_items(const gr_vector_const_void_star& inputs, int count) override
    {
        for (int item = 0; item < count && d_part != part::none; ++item) {
            for (std::size_t rx = 0; rx < inputs.size(); ++rx) {
                d_received[rx] =
                    static_cast<const gr_complex*>(inputs[rx]) + item * d_layout.fft_len;
            }
            if (d_part == part::training) {
                take_training();
            } else if (d_part == part::header) {
                take_header();
            } else {
                take_data();
            }
        }
    }

    void take_training()
    {
        const int n = d_layout.fft_len;
        for (std::size_t rx = 0; rx < d_received.size(); ++rx) {
            std::copy_n(d_received[rx], n, &d_training[(rx * d_layout.n_training() + d_count) * n]);
        }
        if (++d_count < d_layout.n_training()) {
            return;
        }
        const channel_estimate& estimate = d_estimation.estimate(d_training);
        d_tracker.start(estimate);
        d_channel = pmt::init_c32vector(estimate.taps.size(), estimate.taps);
        message_port_pub(
            d_port, pmt::cons(with_start(dictionary({ { "n_rx", pmt::from_long(d_received.size()) },
                                                      { "n_tx", pmt::from_long(d_layout.n_tx) },
                                                      { "fft_len", pmt::from_long(n) } })),
                              d_channel));
        d_header_llr.clear();
        if (d_layout.header) {
            enter(part::header);
        } else {
            start_data();
        }
    }

    void take_header()
    {
        d_tracker.align(d_received);
        d_tracker.read_common_bits(d_header_llr);
        d_header_symbols[d_count] = d_tracker.aligned();
        if (++d_count < d_header.n_symbols()) {
            return;
        }
        const std::optional<frame_info> info = d_header.decode(d_header_llr);
        if (!info) {
            abandon("header");
            return;
        }
        d_info = *info;
        const byte_vector bits = d_header.encode(d_info);
        for (int symbol = 0; symbol < d_header.n_symbols(); ++symbol) {
            d_tracker.learn(symbol, d_header_symbols[symbol], &bits[symbol * d_layout.n_data()]);
        }
        start_data();
    }

    void start_data()
    {
        const char* name = constellation_names.at(d_info.constellation);
        {
            const std::lock_guard lock(d_mutex);
            d_tracker.start_data(constellation_points(name), d_method);
        }
        tag_item(0, pmt::intern("mimo_frame"), d_info.to_dict(d_layout));
        tag_item(0, pmt::intern("mimo_constellation"), pmt::intern(name));
        enter(part::data);
    }

    void take_data()
    {
        d_tracker.align(d_received);
        if (d_tracker.follow()) {
            tag_model();
        }
        const gr_complex* aligned = d_tracker.aligned().data();
        for (gr_complex* item : append(1)) {
            std::copy_n(aligned, d_layout.fft_len, item);
            aligned += d_layout.fft_len;
        }
        if (++d_count == d_info.n_symbols) {
            end_frame(pmt::make_dict());
        }
    }

    void tag_model()
    {
        const channel_tracker::model& model = d_tracker.current();
        tag_item(0, d_taps_key, pmt::init_c32vector(model.taps.size(), model.taps.data()));
        tag_item(0, d_noise_key, pmt::from_double(model.noise_var));
        tag_item(0, d_evm_key, model.tx_evm_db ? pmt::from_double(*model.tx_evm_db) : pmt::PMT_NIL);
    }

    void abandon(const char* fault)
    {
        tag_model();
        append(1);
        end_frame(dictionary({ { "fault", pmt::intern(fault) } }));
    }

    pmt::pmt_t with_start(const pmt::pmt_t& dict) const
    {
        return d_start ? dictionary({ { "start", d_start } }, dict) : dict;
    }

    void end_frame(const pmt::pmt_t& fault)
    {
        const channel_tracker::measurements found = d_tracker.measure();
        const auto vector = [](const std::vector<float>& v) {
            return pmt::init_f32vector(v.size(), v);
        };
        pmt::pmt_t dict =
            dictionary({ { "snr_db", pmt::from_double(found.snr_db) },
                         { "freq_offset", pmt::from_double(d_freq_offset + found.freq_offset) },
                         { "channel", d_channel } },
                       with_start(fault));
        if (d_part == part::data) {
            dict = dictionary({ { "sinr_db", vector(found.sinr_db) },
                                { "evm_db", vector(found.evm_db) },
                                { "tx_evm_db", pmt::from_double(found.tx_evm_db) },
                                { "clock_ppm", pmt::from_double(found.clock_ppm) },
                                { "carrier_sinr", vector(found.carrier_sinr) } },
                              dict);
        }
        tag_item(0, pmt::intern("mimo_frame_end"), dict, 1);
        enter(part::none);
    }

    const frame_layout d_layout;
    const pmt::pmt_t d_port = pmt::intern("channel");
    const pmt::pmt_t d_sync_key = pmt::intern("mimo_sync");
    const pmt::pmt_t d_taps_key = pmt::intern("mimo_chan_taps");
    const pmt::pmt_t d_noise_key = pmt::intern("mimo_noise_var");
    const pmt::pmt_t d_evm_key = pmt::intern("mimo_tx_evm_db");
    header_code d_header{ d_layout };
    channel_estimation d_estimation;
    channel_tracker d_tracker;
    std::mutex d_mutex;
    std::string d_method;

    part d_part = part::none;
    int d_count = 0; // symbols of this part so far
    frame_info d_info;
    double d_freq_offset = 0;
    pmt::pmt_t d_start;
    pmt::pmt_t d_channel;
    std::vector<const gr_complex*> d_received;
    std::vector<gr_complex> d_training;
    std::vector<channel_tracker::buffer> d_header_symbols;
    std::vector<float> d_header_llr;
};

} // namespace

mimo_channel_estimator::sptr mimo_channel_estimator::make(const frame_format& format,
                                                          int n_rx,
                                                          const std::string& method,
                                                          const std::string& constellation,
                                                          const std::string& code_rate,
                                                          int n_symbols)
{
    const frame_layout layout(format);
    frame_info fixed;
    fixed.constellation = constellation_index(constellation);
    fixed.code_rate = code_rate_index(code_rate);
    if (layout.header == (n_symbols != 0)) {
        refuse(layout.header ? "n_symbols is for formats without a header; leave it at 0"
                             : "this frame format has no header, so n_symbols must give the number "
                               "of data symbols in a frame");
    }
    if (!layout.header) {
        fixed.fill(layout, n_symbols);
    }
    auto block = gnuradio::make_block_sptr<mimo_channel_estimator_impl>(
        layout, checked_n_rx(format, n_rx), fixed);
    block->set_method(method);
    return block;
}

} // namespace gr::vblast
