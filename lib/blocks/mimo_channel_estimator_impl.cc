// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/dictionary.h"
#include "blocks/frame_tags.h"
#include "blocks/hints.h"
#include "blocks/keys.h"
#include "blocks/queued_block.h"
#include "phy/frame_reader.h"
#include "phy/phasors.h"
#include "protocols/native/native_protocol.h"

#include <gnuradio/vblast/mimo_channel_estimator.h>

#include <mutex>

namespace gr::vblast {
namespace {

pmt::pmt_t tx_evm_of(const channel_state& state)
{
    return state.tx_evm_db ? pmt::from_double(*state.tx_evm_db) : pmt::PMT_NIL;
}

// As the equalizer's tag has it.
pmt::pmt_t constellation_of(const field& data)
{
    const std::vector<std::string>& names = data.stream_constellations;
    if (names.empty()) {
        return pmt::intern(data.constellation);
    }
    pmt::pmt_t each = pmt::make_vector(names.size(), pmt::PMT_NIL);
    for (std::size_t tx = 0; tx < names.size(); ++tx) {
        pmt::vector_set(each, tx, names[tx].empty() ? pmt::PMT_NIL : pmt::intern(names[tx]));
    }
    return each;
}

class mimo_channel_estimator_impl : public mimo_channel_estimator, public queued_block
{
public:
    mimo_channel_estimator_impl(const std::shared_ptr<const frame_layout>& layout,
                                int n_rx,
                                const frame_info& agreed)
        : gr::block("mimo_channel_estimator",
                    complex_ports(n_rx, layout->format.fft_len),
                    complex_ports(n_rx, layout->format.fft_len)),
          d_layout(*layout),
          d_fft_len(layout->format.fft_len),
          d_training(layout->training_places()),
          d_reader(std::make_unique<native_protocol>(layout, agreed), n_rx),
          d_taps(n_rx * layout->known.training.shifts().size())
    {
        message_port_register_out(key_for(ports::channel));
    }

    // The list method orders its streams as osic does, and costs too much to run twice.
    void set_method(const std::string& method) override
    {
        check_method(method);
        const std::lock_guard lock(d_mutex);
        d_method = method == "list" ? "osic" : method;
    }

private:
    using progress = frame_reader::progress;

    void on_tag(const tag_t& tag) override
    {
        if (tag.key == key_for(tags::sync)) {
            const double freq_offset = number_in(tag.value, keys::freq_offset, -1e9, 1e9, 0);
            cut_frame();
            d_watch.found();
            d_freq_offset = freq_offset;
            d_start = entry_in(tag.value, keys::start);
            d_rx_time = entry_in(tag.value, tags::rx_time);
            d_rx_freq = entry_in(tag.value, tags::rx_freq);
            d_channel_due = true;
            d_n_items = 0;
            d_retuning = 0;
            d_preamble.clear();
            start_reader();
        }
    }

    void start_reader()
    {
        const std::lock_guard lock(d_mutex);
        d_reader.start(d_method, false);
        d_in_frame = true;
    }

    void on_end() override
    {
        cut_frame();
        d_watch.end();
    }

    void cut_frame()
    {
        if (d_in_frame && d_reader.has_channel()) {
            abandon(frame_status::cut);
        }
        d_in_frame = false;
    }

    void on_items(const gr_vector_const_void_star& inputs, int count) override
    {
        d_watch.pass(count);
        for (int item = 0; item < count && d_in_frame; ++item, ++d_n_items) {
            if (d_n_items < d_training.size() &&
                d_training[d_n_items].offset != d_reader.wanted().offset) {
                continue; // a symbol that the format skips
            }
            for (std::size_t rx = 0; rx < inputs.size(); ++rx) {
                std::copy_n(static_cast<const gr_complex*>(inputs[rx]) + item * d_fft_len,
                            d_fft_len, d_reader.input()[rx]);
            }
            if (d_reader.state() == progress::preamble) {
                take_preamble();
            } else {
                take_data();
            }
        }
    }

    // The FFTs are done, so an offset can only be taken out from one symbol to the next.
    void give_to_reader()
    {
        const gr_complex turn = phasor(-d_retuning * static_cast<double>(d_reader.wanted().offset));
        for (std::size_t rx = 0; rx < d_reader.input().size() && d_retuning != 0; ++rx) {
            simd::scale(d_reader.input()[rx], turn, d_reader.input()[rx], d_fft_len);
        }
        d_reader.take();
    }

    void take_preamble()
    {
        for (const gr_complex* values : d_reader.input()) {
            d_preamble.insert(d_preamble.end(), values, values + d_fft_len);
        }
        give_to_reader();
        if (const double offset = d_reader.cfo_by_header();
            offset != 0 && !replay_preamble(offset)) {
            replay_preamble(0);
        }
        if (d_reader.state() == progress::failed) {
            abandon(frame_status::header);
        } else if (d_reader.state() == progress::data) {
            tag_item(0, key_for(tags::frame),
                     contents_to_dict(std::any_cast<frame_contents>(d_reader.rules().contents())));
            d_constellation = constellation_of(d_reader.current_field());
            tag_item(0, key_for(tags::constellation), d_constellation);
        }
    }

    bool replay_preamble(double retuning)
    {
        d_retuning = retuning;
        start_reader();
        for (auto from = d_preamble.begin(); from != d_preamble.end(); give_to_reader()) {
            for (gr_complex* values : d_reader.input()) {
                std::copy_n(from, d_fft_len, values);
                from += d_fft_len;
            }
        }
        return d_reader.state() == progress::data;
    }

    void take_data()
    {
        give_to_reader();
        const channel_state& state = d_reader.tracker().state();
        if (d_reader.state_is_new()) {
            for (std::size_t row = 0; row < d_taps.size() / d_fft_len; ++row) {
                spread(state.taps, row, &d_taps[row * d_fft_len]);
            }
            tag_state();
        }
        publish_channel(true);
        const auto& items = append(1);
        for (std::size_t rx = 0; rx < items.size(); ++rx) {
            spread(d_reader.tracker().aligned(), rx, items[rx]);
        }
        if (d_reader.state() == progress::done) {
            end_frame(pmt::make_dict());
        }
    }

    // From one row of cells to an FFT-shifted vector.
    void spread(const complex_vector& rows, std::size_t row, gr_complex* vector) const
    {
        const gr_complex* value = &rows[row * d_layout.carriers.n_cells()];
        for (const int position : d_layout.carriers.positions()) {
            vector[position] = *value++;
        }
    }

    void tag_state()
    {
        const channel_state& state = d_reader.tracker().state();
        tag_item(0, key_for(tags::chan_taps), pmt_vector(d_taps));
        tag_item(0, key_for(tags::noise_var), pmt::from_double(state.noise_var));
        tag_item(0, key_for(tags::tx_evm_db), tx_evm_of(state));
    }

    // The vector holds the channel on the air. The equalizer needs that of this block's output,
    // with the cyclic shifts and the antennas' weights, and finds it in the metadata.
    void publish_channel(bool has_data)
    {
        if (!std::exchange(d_channel_due, false)) {
            return;
        }
        const channel_state& state = d_reader.tracker().state();
        pmt::pmt_t entries = dictionary({ { keys::from_item, pmt::from_uint64(next_offset()) },
                                          { tags::chan_taps, pmt_vector(d_taps) },
                                          { tags::noise_var, pmt::from_double(state.noise_var) },
                                          { tags::tx_evm_db, tx_evm_of(state) } });
        if (has_data) {
            entries = dictionary({ { tags::constellation, d_constellation } }, entries);
        }
        entries = d_start ? dictionary({ { keys::start, d_start } }, entries) : entries;
        message_port_pub(key_for(ports::channel),
                         channel_pdu(pmt_vector(d_reader.estimate().taps), d_layout.format.n_tx,
                                     d_fft_len, entries));
    }

    void abandon(frame_status fault)
    {
        publish_channel(false);
        tag_state();
        append(1);
        end_frame(dictionary({ { keys::fault, status_name(fault) } }));
    }

    void end_frame(pmt::pmt_t entries)
    {
        frame_measurements measured = d_reader.measure();
        measured.freq_offset += d_freq_offset + d_retuning * d_fft_len / two_pi;
        entries = d_start ? dictionary({ { keys::start, d_start } }, entries) : entries;
        entries = d_rx_time ? dictionary({ { tags::rx_time, d_rx_time } }, entries) : entries;
        entries = d_rx_freq ? dictionary({ { tags::rx_freq, d_rx_freq } }, entries) : entries;
        tag_item(
            0, key_for(tags::frame_end),
            measurements_to_dict(measured, details_to_dict(measured, d_layout.format, entries)), 1);
        d_in_frame = false;
    }

    const frame_layout& d_layout; // the reader's protocol keeps it
    const int d_fft_len;
    const std::vector<symbol_place> d_training;
    frame_reader d_reader;
    std::mutex d_mutex;
    std::string d_method;
    tag_watch d_watch{ *this, tags::sync,
                       "This stage follows mimo_ofdm_sync and mimo_ofdm_demodulator. After a stock "
                       "FFT, use mimo_ofdm_chanest",
                       patience_in_symbols };

    bool d_in_frame = false;
    bool d_channel_due = false;
    std::size_t d_n_items = 0;
    double d_freq_offset = 0; // that the demodulator took out, in carrier spacings
    double d_retuning = 0;    // and this block, in radians per sample
    pmt::pmt_t d_start;
    pmt::pmt_t d_rx_time;
    pmt::pmt_t d_rx_freq;
    pmt::pmt_t d_constellation;
    complex_vector d_preamble; // the training and the header, [symbol][rx][fft_len]
    complex_vector d_taps;     // [rx][tx][fft_len]
};

} // namespace

mimo_channel_estimator::sptr mimo_channel_estimator::make(const frame_format& format,
                                                          int n_rx,
                                                          const std::string& method,
                                                          const std::string& constellation,
                                                          const std::string& code_rate,
                                                          int n_symbols,
                                                          bool ldpc)
{
    const auto layout = std::make_shared<const frame_layout>(format);
    const frame_info agreed =
        frame_info::agreed(*layout, { constellation, code_rate, ldpc }, n_symbols);
    auto block = gnuradio::make_block_sptr<mimo_channel_estimator_impl>(
        layout, checked_n_rx(format, n_rx), agreed);
    block->set_method(method);
    return block;
}

} // namespace gr::vblast
