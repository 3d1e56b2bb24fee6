// SPDX-License-Identifier: GPL-3.0-or-later
#include "dictionary.h"
#include "link/header_code.h"
#include "link/payload_code.h"
#include "link/queued_block.h"

#include <gnuradio/vblast/constellation.h>
#include <gnuradio/vblast/mimo_packet_encoder.h>

#include <atomic>
#include <mutex>

namespace gr::vblast {
namespace {

class mimo_packet_encoder_impl : public mimo_packet_encoder, public queued_block
{
public:
    mimo_packet_encoder_impl(const frame_layout& layout,
                             const frame_info& mode,
                             const std::string& length_key)
        : gr::block("mimo_packet_encoder",
                    length_key.empty() ? io_signature::make(0, 0, 0) : io_signature::make(1, 1, 1),
                    complex_ports(layout.n_tx, layout.n_data())),
          d_layout(layout),
          d_length_key(pmt::intern(length_key))
    {
        adopt(mode);
        if (length_key.empty()) {
            const pmt::pmt_t port = pmt::intern("pdus");
            message_port_register_in(port);
            set_msg_handler(port, [this](const pmt::pmt_t& pdu) { d_pdus.push_back(pdu); });
        }
    }

    void set_constellation(const std::string& constellation) override
    {
        change(&frame_info::constellation, constellation_index(constellation));
    }

    void set_code_rate(const std::string& code_rate) override
    {
        change(&frame_info::code_rate, code_rate_index(code_rate));
    }

    int max_packet_len() const override { return mode().length; }
    std::uint64_t frames_sent() const override { return d_sent_frames; }
    std::uint64_t packets_refused() const override { return d_refused; }

private:
    frame_info mode() const
    {
        const std::lock_guard lock(d_mutex);
        return d_mode;
    }

    void change(int frame_info::*field, int value)
    {
        const std::lock_guard lock(d_mutex);
        frame_info next = d_mode;
        next.*field = value;
        adopt(next);
    }

    void adopt(frame_info next)
    {
        next.length = max_payload_bytes;
        if (next.n_symbols != 0) {
            if (d_layout.header) {
                refuse("n_symbols is for formats without a header; leave it at 0");
            }
            next.fill(d_layout, next.n_symbols);
            next.length = std::min(next.length, max_payload_bytes);
        }
        d_mode = next;
    }

    template <class... Parts>
    void refuse_packet(const Parts&... parts)
    {
        std::ostringstream cause;
        (cause << ... << parts);
        ++d_refused;
        warn_once("a packet is not sent: " + cause.str());
    }

    bool fits(std::uint64_t length, const frame_info& info)
    {
        const bool good = length >= 1 && length <= static_cast<std::uint64_t>(info.length);
        if (!good) {
            refuse_packet("it has ", length, " bytes, and a frame takes 1 to ", info.length);
        }
        return good;
    }

    void on_demand() override
    {
        for (const std::uint64_t before = d_sent_frames; !d_pdus.empty() && d_sent_frames == before;
             d_pdus.pop_front()) {
            const pmt::pmt_t& pdu = d_pdus.front();
            if (pmt::is_pair(pdu) && pmt::is_u8vector(pmt::cdr(pdu))) {
                send(pmt::u8vector_elements(pmt::cdr(pdu)),
                     entry_in(pmt::car(pdu), "last") == pmt::PMT_T);
            } else {
                refuse_packet("the message is not a PDU of bytes");
            }
        }
    }

    void on_tag(const tag_t& tag) override
    {
        if (tag.key == d_length_key) {
            const auto length =
                static_cast<std::uint64_t>(number_of(tag.value, "its value", 0, 1e18));
            on_end();
            d_missing = length;
            d_keeping = fits(length, mode());
        } else if (tag.key == d_last_key) {
            d_last = tag.value == pmt::PMT_T;
        }
    }

    void on_items(const gr_vector_const_void_star& inputs, int count) override
    {
        const auto* bytes = static_cast<const std::uint8_t*>(inputs[0]);
        const auto n = static_cast<int>(std::min<std::uint64_t>(count, d_missing));
        d_missing -= n;
        if (d_keeping) {
            d_packet.insert(d_packet.end(), bytes, bytes + n);
        }
        if (d_missing == 0) {
            if (d_keeping) {
                send(std::exchange(d_packet, {}), d_last);
            }
            d_keeping = d_last = false;
        }
        if (n < count) {
            warn_once("dropping bytes that no tag " + pmt::symbol_to_string(d_length_key) +
                      " covers");
        }
    }

    void on_end() override
    {
        if (d_keeping) {
            refuse_packet("it ended short of the length in its tag");
        }
        d_packet.clear();
        d_keeping = false;
        d_missing = 0;
    }

    void send(const byte_vector& packet, bool last)
    {
        frame_info info = mode();
        if (!fits(packet.size(), info)) {
            return;
        }
        const int fixed = info.n_symbols;
        info.length = static_cast<int>(packet.size());
        info.n_symbols = info.symbols_needed(d_layout);
        if (d_layout.header) {
            info.sequence = d_sent_frames & 0xffffff;
            info.last = last;
        } else {
            info.fill(d_layout, std::max(fixed, info.n_symbols));
        }
        tag_item(0, pmt::intern("frame_len"),
                 pmt::from_long(d_header.n_symbols() + info.n_symbols));
        map_header(info);
        map_payload(d_payload.encode(packet, info), info);
        ++d_sent_frames;
    }

    void map_header(const frame_info& info)
    {
        const byte_vector bits = d_header.encode(info);
        for (gr_complex* points : append(d_header.n_symbols())) {
            std::transform(bits.begin(), bits.end(), points,
                           [](std::uint8_t bit) { return bit != 0 ? 1.0F : -1.0F; });
        }
    }

    void map_payload(const byte_vector& bits, const frame_info& info)
    {
        const auto points = constellation_points(constellation_names.at(info.constellation));
        const int n_bits = info.bits_per_point();
        for (int symbol = 0; symbol < info.n_symbols; ++symbol) {
            const std::uint8_t* symbol_bits = &bits[symbol * info.bits_per_symbol(d_layout)];
            const int* source = d_payload.interleaver(info).data();
            for (gr_complex* item : append(1)) {
                for (int carrier = 0; carrier < d_layout.n_data(); ++carrier) {
                    unsigned label = 0;
                    for (int bit = 0; bit < n_bits; ++bit) {
                        label = label << 1 | symbol_bits[*source++];
                    }
                    item[carrier] = points[label];
                }
            }
        }
    }

    const frame_layout d_layout;
    header_code d_header{ d_layout };
    payload_code d_payload{ d_layout };
    mutable std::mutex d_mutex;
    frame_info d_mode; // its length is the longest that fits
    std::atomic<std::uint64_t> d_sent_frames{ 0 };
    std::atomic<std::uint64_t> d_refused{ 0 };

    std::deque<pmt::pmt_t> d_pdus;

    const pmt::pmt_t d_length_key;
    const pmt::pmt_t d_last_key = pmt::intern("last");
    byte_vector d_packet;
    std::uint64_t d_missing = 0;
    bool d_keeping = false;
    bool d_last = false;
};

} // namespace

mimo_packet_encoder::sptr mimo_packet_encoder::make(const frame_format& format,
                                                    const std::string& constellation,
                                                    const std::string& code_rate,
                                                    const std::string& length_key,
                                                    int n_symbols)
{
    frame_info mode;
    mode.constellation = constellation_index(constellation);
    mode.code_rate = code_rate_index(code_rate);
    mode.n_symbols = n_symbols;
    return gnuradio::make_block_sptr<mimo_packet_encoder_impl>(frame_layout(format), mode,
                                                               length_key);
}

} // namespace gr::vblast
