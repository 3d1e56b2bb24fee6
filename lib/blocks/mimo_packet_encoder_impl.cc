// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/dictionary.h"
#include "blocks/frame_tags.h"
#include "blocks/keys.h"
#include "blocks/queued_block.h"
#include "blocks/radio_time.h"
#include "protocols/native/frame_encoder.h"

#include <gnuradio/vblast/mimo_packet_encoder.h>

#include <atomic>
#include <mutex>

namespace gr::vblast {
namespace {

bool names_settings(const pmt::pmt_t& dict)
{
    return entry_in(dict, keys::constellation) || entry_in(dict, keys::code_rate) ||
           entry_in(dict, keys::ldpc);
}

bool tells_settings(const pmt::pmt_t& key)
{
    return key == key_for(keys::constellation) || key == key_for(keys::code_rate) ||
           key == key_for(keys::ldpc) || key == key_for(keys::status) ||
           key == key_for(keys::fcs_ok);
}

class mimo_packet_encoder_impl : public mimo_packet_encoder, public queued_block
{
public:
    mimo_packet_encoder_impl(const frame_layout& layout,
                             const link_settings& settings,
                             int n_symbols,
                             const std::string& length_key,
                             bool send_short_last)
        : gr::block("mimo_packet_encoder",
                    length_key.empty() ? io_signature::make(0, 0, 0) : io_signature::make(1, 1, 1),
                    complex_ports(layout.format.n_tx, layout.n_data())),
          d_layout(layout),
          d_settings(settings),
          d_mode(transmit_mode(layout, settings, n_symbols)),
          d_length_key(pmt::intern(length_key)),
          d_send_short_last(send_short_last)
    {
        message_port_register_in(key_for(ports::advice));
        set_msg_handler(key_for(ports::advice),
                        [this](const pmt::pmt_t& advice) { take_advice(advice); });
        if (length_key.empty()) {
            const pmt::pmt_t port = key_for(ports::pdus);
            message_port_register_in(port);
            set_msg_handler(port, [this](const pmt::pmt_t& pdu) { d_pdus.push_back(pdu); });
        }
    }

    void set_constellation(const std::string& constellation) override
    {
        change(&link_settings::constellation, constellation);
    }

    void set_code_rate(const std::string& code_rate) override
    {
        change(&link_settings::code_rate, code_rate);
    }

    void set_ldpc(bool ldpc) override { change(&link_settings::ldpc, ldpc); }

    void set_advice_lifetime(int n_frames) override
    {
        require_range("advice_lifetime, in frames,", n_frames, 0, 1'000'000'000);
        d_advice_lifetime = n_frames;
    }

    link_settings settings() const override { return mode().settings(); }

    int max_packet_len() const override { return mode().length; }
    std::uint64_t frames_sent() const override { return d_sent_frames; }
    std::uint64_t packets_refused() const override { return d_refused; }

private:
    // Advice holds until there is newer, or until so many frames have brought none that they, or
    // the advice, must be getting lost.
    frame_info mode() const
    {
        const std::lock_guard lock(d_mutex);
        const std::uint64_t lifetime = d_advice_lifetime;
        const bool holds = d_advice && (lifetime == 0 || d_sent_frames - d_advised_at < lifetime);
        return holds ? *d_advice : d_mode;
    }

    template <class T>
    void change(T link_settings::*field, const T& value)
    {
        const std::lock_guard lock(d_mutex);
        link_settings next = d_settings;
        next.*field = value;
        d_mode = transmit_mode(d_layout, next, d_mode.n_symbols);
        d_settings = next;
        d_advice.reset();
    }

    void take_advice(const pmt::pmt_t& advice)
    {
        try {
            if (!d_layout.format.header) {
                refuse("this frame format has no header to tell the receiver of a change");
            }
            if (!names_settings(advice)) {
                refuse("it must be a dictionary with constellation, code_rate or ldpc");
            }
            const std::lock_guard lock(d_mutex);
            d_advice = transmit_mode(d_layout, settings_from_dict(advice, d_settings), 0);
            d_advised_at = d_sent_frames;
        } catch (const std::invalid_argument& error) {
            warn_once(std::string("ignoring advice: ") + error.what());
        }
    }

    // A packet that is passed on from a receiver says how it came, and not how it is to go. Other
    // blocks may use these keys for things of their own, so no packet is lost over them.
    frame_info mode_for(const pmt::pmt_t& metadata)
    {
        if (!names_settings(metadata) || entry_in(metadata, keys::status) ||
            entry_in(metadata, keys::fcs_ok) || !d_layout.format.header) {
            return mode();
        }
        try {
            const std::lock_guard lock(d_mutex);
            return transmit_mode(d_layout, settings_from_dict(metadata, d_settings), 0);
        } catch (const std::invalid_argument& error) {
            warn_once(std::string("ignoring a packet's own settings: ") + error.what());
        }
        return mode();
    }

    void refuse_packet(const std::string& cause)
    {
        ++d_refused;
        warn_once(cause);
    }

    bool fits(std::uint64_t length, const frame_info& info)
    {
        try {
            check_packet_len(length, info);
        } catch (const std::invalid_argument& error) {
            refuse_packet(error.what());
            return false;
        }
        return true;
    }

    void on_demand() override
    {
        for (; !d_pdus.empty() && has_room(); d_pdus.pop_front()) {
            const pmt::pmt_t& pdu = d_pdus.front();
            if (pmt::is_pair(pdu) && pmt::is_u8vector(pmt::cdr(pdu))) {
                send(pmt::u8vector_elements(pmt::cdr(pdu)),
                     entry_in(pmt::car(pdu), keys::last) == pmt::PMT_T,
                     entry_in(pmt::car(pdu), tags::tx_time), pmt::car(pdu));
            } else {
                refuse_packet("a packet is not sent: the message is not a PDU of bytes");
            }
        }
    }

    void on_tag(const tag_t& tag) override
    {
        if (tag.key == d_length_key) {
            const auto length =
                static_cast<std::uint64_t>(number_of(tag.value, "its value", 0, 1e18));
            drop_packet("a packet is not sent: it ended short of the length in its tag");
            d_missing = length;
            d_keeping = fits(length, mode());
        } else if (tag.key == d_last_key) {
            d_last = tag.value == pmt::PMT_T;
        } else if (tag.key == key_for(tags::tx_time)) {
            d_next_time = tag.value;
        } else if (tells_settings(tag.key)) {
            d_next_metadata = pmt::acons(tag.key, tag.value, d_next_metadata);
        }
    }

    void on_items(const gr_vector_const_void_star& inputs, int count) override
    {
        const auto* bytes = static_cast<const std::uint8_t*>(inputs[0]);
        const auto n = static_cast<int>(std::min<std::uint64_t>(count, d_missing));
        d_missing -= n;
        if (const pmt::pmt_t time = std::exchange(d_next_time, nullptr); d_packet.empty()) {
            d_time = time;
        } else if (time) {
            warn_once("ignoring a tag tx_time that is not on a packet's first byte");
        }
        if (const pmt::pmt_t metadata = std::exchange(d_next_metadata, pmt::PMT_NIL);
            d_packet.empty()) {
            d_metadata = metadata;
        }
        if (d_keeping) {
            d_packet.insert(d_packet.end(), bytes, bytes + n);
        }
        if (d_missing == 0) {
            if (d_keeping) {
                send(std::exchange(d_packet, {}), d_last, d_time, d_metadata);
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
        if (d_keeping && d_send_short_last) {
            send(d_packet, true, d_time, d_metadata);
            d_keeping = false;
        }
        drop_packet("the last packet is not sent: it ended short of the length in its tag. "
                    "With send_short_last it would be");
    }

    void drop_packet(const char* cause)
    {
        if (d_keeping) {
            refuse_packet(cause);
        }
        d_packet.clear();
        d_keeping = false;
        d_missing = 0;
    }

    // `time` may be null. A burst whose time cannot be read must not go out at once.
    void
    send(const byte_vector& packet, bool last, const pmt::pmt_t& time, const pmt::pmt_t& metadata)
    {
        const frame_info info = mode_for(metadata);
        if (!fits(packet.size(), info)) {
            return;
        }
        try {
            if (time) {
                tag_item(0, key_for(tags::tx_time), burst_time(time));
            }
        } catch (const std::invalid_argument& error) {
            refuse_packet(std::string("a packet is not sent: ") + error.what());
            return;
        }
        d_encoder.encode(packet, last, info, [this](std::size_t n_points) {
            const std::size_t n_symbols = n_points / d_layout.n_data();
            tag_item(0, key_for(tags::frame_len), pmt::from_long(static_cast<long>(n_symbols)));
            return append_unset(n_symbols);
        });
        ++d_sent_frames;
    }

    const frame_layout d_layout;
    frame_encoder d_encoder{ d_layout };
    mutable std::mutex d_mutex;
    link_settings d_settings;
    frame_info d_mode; // by those; its length is the longest that fits
    std::optional<frame_info> d_advice;
    std::uint64_t d_advised_at = 0; // in frames sent
    std::atomic<int> d_advice_lifetime{ default_advice_lifetime };
    std::atomic<std::uint64_t> d_sent_frames{ 0 };
    std::atomic<std::uint64_t> d_refused{ 0 };

    std::deque<pmt::pmt_t> d_pdus;

    const pmt::pmt_t d_length_key;
    const bool d_send_short_last;
    const pmt::pmt_t d_last_key = key_for(tags::last);
    byte_vector d_packet;
    pmt::pmt_t d_time;
    pmt::pmt_t d_next_time;               // on the byte that comes next
    pmt::pmt_t d_metadata = pmt::PMT_NIL; // from the tags on the packet's first byte
    pmt::pmt_t d_next_metadata = pmt::PMT_NIL;
    std::uint64_t d_missing = 0;
    bool d_keeping = false;
    bool d_last = false;
};

} // namespace

mimo_packet_encoder::sptr mimo_packet_encoder::make(const frame_format& format,
                                                    const std::string& constellation,
                                                    const std::string& code_rate,
                                                    const std::string& length_key,
                                                    int n_symbols,
                                                    bool send_short_last,
                                                    bool ldpc)
{
    const frame_layout layout(format);
    return gnuradio::make_block_sptr<mimo_packet_encoder_impl>(
        layout, link_settings{ constellation, code_rate, ldpc }, n_symbols, length_key,
        send_short_last);
}

} // namespace gr::vblast
