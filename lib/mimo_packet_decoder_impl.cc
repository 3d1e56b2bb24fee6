// SPDX-License-Identifier: GPL-3.0-or-later
#include "dictionary.h"
#include "link/payload_code.h"
#include "warnings.h"

#include <gnuradio/io_signature.h>
#include <gnuradio/vblast/mimo_packet_decoder.h>

#include <atomic>

namespace gr::vblast {
namespace {

io_signature::sptr estimates_and_llrs(const frame_layout& layout)
{
    std::vector<int> sizes(layout.n_tx, layout.fft_len * static_cast<int>(sizeof(gr_complex)));
    sizes.insert(sizes.end(), layout.n_tx,
                 layout.n_data() * link_max_bits * static_cast<int>(sizeof(float)));
    return io_signature::makev(2 * layout.n_tx, 2 * layout.n_tx, sizes);
}

class mimo_packet_decoder_impl : public mimo_packet_decoder
{
public:
    explicit mimo_packet_decoder_impl(const frame_layout& layout)
        : gr::sync_block(
              "mimo_packet_decoder", estimates_and_llrs(layout), io_signature::make(0, 0, 0)),
          d_layout(layout)
    {
        for (const pmt::pmt_t& port : { d_pdu_port, d_frame_port, d_symbol_port }) {
            message_port_register_out(port);
        }
    }

    std::uint64_t frames_seen() const override { return d_good + d_bad; }
    std::uint64_t frames_good() const override { return d_good; }
    std::uint64_t frames_bad() const override { return d_bad; }

    int
    work(int noutput_items, gr_vector_const_void_star& input_items, gr_vector_void_star&) override
    {
        const std::uint64_t start = nitems_read(0);
        get_tags_in_range(d_tags, 0, start, start + noutput_items);
        std::stable_sort(d_tags.begin(), d_tags.end(), tag_t::offset_compare);
        auto tag = d_tags.begin();
        for (int item = 0; item < noutput_items; ++item) {
            pmt::pmt_t measured;
            for (; tag != d_tags.end() && tag->offset == start + item; ++tag) {
                if (tag->key == d_begin_key) {
                    begin(tag->value);
                } else if (tag->key == d_end_key) {
                    measured = tag->value;
                }
            }
            const pmt::pmt_t fault = measured ? entry_in(measured, "fault") : nullptr;
            if (d_header && !fault) {
                take_symbol(input_items, item);
            }
            if (d_header ? fault || d_n_symbols == d_info.n_symbols : fault != nullptr) {
                finish(measured ? measured : pmt::make_dict(), fault);
            }
        }
        return noutput_items;
    }

private:
    void begin(const pmt::pmt_t& header)
    {
        if (d_header) {
            finish(pmt::make_dict(), pmt::intern("cut"));
        }
        try {
            d_info = frame_info::from_dict(d_layout, header);
        } catch (const std::invalid_argument& error) {
            d_warnings.once(*d_logger, std::string("ignoring a tag mimo_frame: ") + error.what());
            return;
        }
        d_header = header;
        d_keeping = !pmt::is_null(message_subscribers(d_symbol_port));
    }

    void take_symbol(const gr_vector_const_void_star& inputs, int item)
    {
        const int n_tx = d_layout.n_tx;
        const int per_stream = d_layout.n_data() * d_info.bits_per_point();
        const int* place = d_code.interleaver(d_info).data();
        d_soft.resize(static_cast<std::size_t>(++d_n_symbols) * n_tx * per_stream);
        d_stream_bits.resize(per_stream);
        std::uint8_t* soft = &d_soft[d_soft.size() - n_tx * per_stream];
        for (int tx = 0; tx < n_tx; ++tx) {
            const float* llr =
                static_cast<const float*>(inputs[n_tx + tx]) +
                static_cast<std::ptrdiff_t>(item) * d_layout.n_data() * link_max_bits;
            to_soft_bits(llr, per_stream, d_stream_bits.data());
            for (const std::uint8_t bit : d_stream_bits) {
                soft[*place++] = bit;
            }
            if (d_keeping) {
                d_llr.insert(d_llr.end(), llr, llr + per_stream);
                const auto* estimates =
                    static_cast<const gr_complex*>(inputs[tx]) + item * d_layout.fft_len;
                for (const int position : d_layout.data_positions) {
                    d_estimates.push_back(estimates[position]);
                }
            }
        }
    }

    void finish(const pmt::pmt_t& measured, pmt::pmt_t fault)
    {
        byte_vector packet;
        if (!fault && !d_code.decode(d_soft, d_info, packet)) {
            fault = pmt::intern("crc");
        }
        ++(fault ? d_bad : d_good);

        pmt::pmt_t report = dictionary({ { "status", fault ? fault : pmt::intern("good") },
                                         { "frames_good", pmt::from_uint64(d_good) },
                                         { "frames_bad", pmt::from_uint64(d_bad) } });
        pmt::pmt_t bulk = pmt::make_dict();
        const auto sort_entry = [&](const pmt::pmt_t& key, const pmt::pmt_t& value) {
            if (key != d_fault_key) {
                pmt::pmt_t& dict = key == d_bulk_keys[0] || key == d_bulk_keys[1] ? bulk : report;
                dict = pmt::acons(key, value, dict);
            }
        };
        for_each_entry(measured, sort_entry);
        for_each_entry(d_header ? d_header : pmt::make_dict(), sort_entry);

        const pmt::pmt_t payload = pmt::init_u8vector(packet.size(), packet);
        if (!fault) {
            message_port_pub(d_pdu_port, pmt::cons(report, payload));
        }
        message_port_pub(d_frame_port, report);
        if (!pmt::is_null(message_subscribers(d_symbol_port))) {
            for_each_entry(bulk, [&](const pmt::pmt_t& key, const pmt::pmt_t& value) {
                report = pmt::acons(key, value, report);
            });
            message_port_pub(
                d_symbol_port,
                dictionary({ { "estimates", pmt::init_c32vector(d_estimates.size(), d_estimates) },
                             { "llr", pmt::init_f32vector(d_llr.size(), d_llr) },
                             { "payload", payload } },
                           report));
        }
        d_header = nullptr;
        d_n_symbols = 0;
        d_estimates.clear();
        d_llr.clear();
    }

    const frame_layout d_layout;
    const pmt::pmt_t d_pdu_port = pmt::intern("pdus");
    const pmt::pmt_t d_frame_port = pmt::intern("frames");
    const pmt::pmt_t d_symbol_port = pmt::intern("symbols");
    const pmt::pmt_t d_begin_key = pmt::intern("mimo_frame");
    const pmt::pmt_t d_end_key = pmt::intern("mimo_frame_end");
    const pmt::pmt_t d_fault_key = pmt::intern("fault");
    const std::array<pmt::pmt_t, 2> d_bulk_keys = { pmt::intern("channel"),
                                                    pmt::intern("carrier_sinr") };
    payload_code d_code{ d_layout };
    std::atomic<std::uint64_t> d_good{ 0 };
    std::atomic<std::uint64_t> d_bad{ 0 };
    std::vector<tag_t> d_tags;
    warnings d_warnings;

    pmt::pmt_t d_header; // null between frames
    frame_info d_info;
    int d_n_symbols = 0;
    bool d_keeping = false; // for the port symbols
    byte_vector d_stream_bits;
    byte_vector d_soft;
    std::vector<gr_complex> d_estimates; // [symbol][tx][data carrier]
    std::vector<float> d_llr;            // [symbol][tx][data carrier][bit]
};

} // namespace

mimo_packet_decoder::sptr mimo_packet_decoder::make(const frame_format& format)
{
    return gnuradio::make_block_sptr<mimo_packet_decoder_impl>(frame_layout(format));
}

} // namespace gr::vblast
