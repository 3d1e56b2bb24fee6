// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/dictionary.h"
#include "blocks/keys.h"
#include "blocks/readings.h"
#include "blocks/warnings.h"

#include <gnuradio/io_signature.h>
#include <gnuradio/vblast/mimo_monitor.h>

namespace gr::vblast {
namespace {

class mimo_monitor_impl : public mimo_monitor
{
public:
    mimo_monitor_impl(const readings& reader, bool fill_gaps)
        : gr::block("mimo_monitor",
                    io_signature::make(0, 0, 0),
                    io_signature::make(
                        0, reader.n_rows(), reader.row_length() * static_cast<int>(sizeof(float)))),
          d_reader(reader),
          d_fill_gaps(fill_gaps)
    {
        message_port_register_in(key_for(ports::in));
        message_port_register_out(key_for(ports::out));
        set_msg_handler(key_for(ports::in), [this](const pmt::pmt_t& message) { take(message); });
    }

    int general_work(int noutput_items,
                     gr_vector_int&,
                     gr_vector_const_void_star&,
                     gr_vector_void_star& output_items) override
    {
        // The sender's last messages may have come together with the news that it is done.
        while (const pmt::pmt_t message = delete_head_nowait(key_for(ports::in))) {
            take(message);
        }
        const std::size_t length = d_reader.row_length();
        int count = 0;
        for (; count < noutput_items && !d_items.empty(); ++count, d_items.pop_front()) {
            for (std::size_t port = 0; port < output_items.size(); ++port) {
                std::copy_n(&d_items.front()[port * length], length,
                            static_cast<float*>(output_items[port]) + count * length);
            }
        }
        return count;
    }

private:
    // If the sink falls behind, the oldest items go.
    void take(const pmt::pmt_t& message)
    {
        std::vector<float> values;
        try {
            values = d_reader.read(message);
        } catch (const std::invalid_argument& error) {
            d_warnings.once(*d_logger, std::string("ignoring a message: ") + error.what());
        }
        if (values.empty()) {
            return;
        }
        if (d_fill_gaps) {
            d_reader.fill_gaps(values);
        }
        message_port_pub(key_for(ports::out), pmt::cons(pmt::make_dict(), pmt_vector(values)));
        constexpr std::size_t most_values = 1 << 20;
        if (d_items.size() * (values.size() + 16) > most_values) {
            d_items.pop_front();
        }
        d_items.push_back(std::move(values));
    }

    readings d_reader;
    const bool d_fill_gaps;
    std::deque<std::vector<float>> d_items;
    warnings d_warnings;
};

} // namespace

mimo_monitor::sptr mimo_monitor::make(
    const std::string& quantity, int n_tx, int n_rx, int fft_len, int window, bool fill_gaps)
{
    return gnuradio::make_block_sptr<mimo_monitor_impl>(
        readings(quantity, n_tx, n_rx, fft_len, window), fill_gaps);
}

} // namespace gr::vblast
