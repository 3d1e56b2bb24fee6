// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/dictionary.h"
#include "blocks/keys.h"
#include "blocks/queued_block.h"
#include "blocks/radio_time.h"
#include "protocols/wifi/ampdu.h"

#include <gnuradio/vblast/wifi_tx.h>

#include <atomic>
#include <mutex>

namespace gr::vblast {
namespace {

class wifi_tx_impl : public wifi_tx, public queued_block
{
public:
    wifi_tx_impl(std::unique_ptr<wifi_transmitter> core,
                 int n_tx,
                 wifi_mode mode,
                 wifi_tx_options options)
        : gr::block("wifi_tx", io_signature::make(0, 0, 0), complex_ports(n_tx)),
          d_transmitter(std::move(core)),
          d_options(std::move(options)),
          d_mode(std::move(mode))
    {
        message_port_register_in(key_for(ports::pdus));
        set_msg_handler(key_for(ports::pdus), [this](const pmt::pmt_t& pdu) { take_pdu(pdu); });
    }

    void set_mode(const wifi_mode& mode) override
    {
        d_transmitter->check(mode);
        const std::lock_guard lock(d_mutex);
        d_mode = mode;
    }

    wifi_mode mode() const override
    {
        const std::lock_guard lock(d_mutex);
        return d_mode;
    }

    std::uint64_t frames_sent() const override { return d_n_sent; }
    std::uint64_t packets_refused() const override { return d_n_refused; }

private:
    static constexpr const char* time_key = tags::tx_time;

    struct packet {
        byte_vector mpdu;
        pmt::pmt_t time; // null if it has none
    };

    void on_tag(const tag_t&) override {}
    void on_items(const gr_vector_const_void_star&, int) override {}

    void drop(const std::string& cause)
    {
        ++d_n_refused;
        warn_once("a packet is not sent: " + cause);
    }

    // A PDU from the receiver has its FCS, good or bad.
    void take_pdu(const pmt::pmt_t& pdu)
    {
        if (!pmt::is_pair(pdu) || !pmt::is_u8vector(pmt::cdr(pdu)) ||
            pmt::length(pmt::cdr(pdu)) == 0) {
            drop("the message is not a PDU of one or more bytes");
            return;
        }
        try {
            d_waiting.push_back({ pmt::u8vector_elements(pmt::cdr(pdu)),
                                  burst_time(entry_in(pmt::car(pdu), time_key)) });
        } catch (const std::invalid_argument& error) {
            drop(error.what());
            return;
        }
        byte_vector& mpdu = d_waiting.back().mpdu;
        const bool has_fcs =
            entry_in(pmt::car(pdu), keys::fcs_ok) || wifi::has_good_fcs(mpdu.data(), mpdu.size());
        if (d_options.fcs == "add" || (d_options.fcs == "auto" && !has_fcs)) {
            wifi::append_fcs(mpdu);
        }
    }

    // A packet with a time of its own starts a frame.
    std::vector<byte_vector> next_mpdus() const
    {
        std::vector<byte_vector> mpdus;
        for (const packet& own : d_waiting) {
            if (static_cast<int>(mpdus.size()) == d_options.aggregate ||
                (own.time && !mpdus.empty())) {
                break;
            }
            mpdus.push_back(own.mpdu);
        }
        return mpdus;
    }

    void on_demand() override
    {
        const wifi_mode now = mode();
        while (!d_waiting.empty() && has_room()) {
            const pmt::pmt_t time = d_waiting.front().time;
            std::vector<byte_vector> mpdus = next_mpdus();
            mpdus.resize(std::max<std::size_t>(d_transmitter->count_fitting(now, mpdus), 1));
            d_waiting.erase(d_waiting.begin(), d_waiting.begin() + mpdus.size());
            try {
                put_burst(now, mpdus, time);
            } catch (const std::invalid_argument& error) {
                drop(error.what());
            }
        }
    }

    void
    put_burst(const wifi_mode& mode, const std::vector<byte_vector>& mpdus, const pmt::pmt_t& time)
    {
        const std::uint64_t start = next_offset();
        d_transmitter->send_into([this](std::size_t n_samples) { return append_unset(n_samples); },
                                 mode, mpdus);
        append(static_cast<std::size_t>(d_options.gap) * d_options.bandwidth);
        const auto length = static_cast<long>(next_offset() - start);
        for (int tx = 0; tx < d_transmitter->n_tx(); ++tx) {
            tag_item(tx, key_for(tags::burst_start), pmt::PMT_T, length);
            tag_item(tx, key_for(tags::burst_len), pmt::from_long(length), length);
            if (time) {
                tag_item(tx, key_for(time_key), time, length);
            }
            tag_item(tx, key_for(tags::burst_end), pmt::PMT_T, 1);
        }
        ++d_n_sent;
    }

    const std::unique_ptr<wifi_transmitter> d_transmitter;
    const wifi_tx_options d_options;
    mutable std::mutex d_mutex;
    wifi_mode d_mode;
    std::deque<packet> d_waiting;
    std::atomic<std::uint64_t> d_n_sent{ 0 };
    std::atomic<std::uint64_t> d_n_refused{ 0 };
};

} // namespace

wifi_tx::sptr wifi_tx::make(int n_tx, const wifi_mode& mode, const wifi_tx_options& options)
{
    wifi_tx_options own = options;
    own.bandwidth = own.bandwidth == 0 ? mode.bandwidth : own.bandwidth;
    require_range("aggregate", own.aggregate, 1, 64);
    require_range("gap", own.gap, 0, 100000);
    if (own.fcs != "auto" && own.fcs != "add" && own.fcs != "keep") {
        refuse("fcs is '", own.fcs, "'; it must be auto, add or keep");
    }
    auto core = std::make_unique<wifi_transmitter>(n_tx, own.bandwidth, own.primary, own.level);
    core->check(mode);
    core->set_window(own.window_ns);
    return gnuradio::make_block_sptr<wifi_tx_impl>(std::move(core), n_tx, mode, own);
}

} // namespace gr::vblast
