// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/frame_ports.h"

#include "blocks/dictionary.h"
#include "blocks/frame_tags.h"
#include "blocks/keys.h"

#include <gnuradio/block_registry.h>

#include <boost/thread/thread.hpp>

#include <thread>

namespace gr::vblast {

frame_ports::frame_ports(gr::basic_block& block) : d_block(block)
{
    for (const char* port : { ports::pdus, ports::frames, ports::symbols }) {
        block.message_port_register_out(key_for(port));
    }
}

bool frame_ports::is_heard(const char* port) const
{
    return !pmt::is_null(d_block.message_subscribers(key_for(port)));
}

void frame_ports::publish(const pmt::pmt_t& status,
                          const pmt::pmt_t& measured,
                          const pmt::pmt_t& contents,
                          const frame_data& frame)
{
    const bool is_good = status == status_name(frame_status::good);
    ++(is_good ? d_good : d_bad);
    pmt::pmt_t report = dictionary({ { keys::status, status },
                                     { keys::frames_good, pmt::from_uint64(d_good) },
                                     { keys::frames_bad, pmt::from_uint64(d_bad) } });
    pmt::pmt_t bulk = pmt::make_dict();
    const std::array<pmt::pmt_t, 3> apart = { key_for(keys::fault), key_for(keys::channel),
                                              key_for(keys::carrier_sinr) };
    const auto sort_entry = [&](const pmt::pmt_t& key, const pmt::pmt_t& value) {
        if (key != apart[0]) {
            pmt::pmt_t& dict = key == apart[1] || key == apart[2] ? bulk : report;
            dict = pmt::acons(key, value, dict);
        }
    };
    for_each_entry(measured, sort_entry);
    for_each_entry(contents, sort_entry);

    const pmt::pmt_t payload = pmt::init_u8vector(frame.payload.size(), frame.payload);
    if (is_good) {
        d_block.message_port_pub(key_for(ports::pdus), pmt::cons(report, payload));
    }
    d_block.message_port_pub(key_for(ports::frames), report);
    if (is_heard(ports::symbols)) {
        for_each_entry(bulk, [&](const pmt::pmt_t& key, const pmt::pmt_t& value) {
            report = pmt::acons(key, value, report);
        });
        d_block.message_port_pub(key_for(ports::symbols),
                                 dictionary({ { keys::estimates, pmt_vector(frame.estimates) },
                                              { keys::llr, pmt_vector(frame.llr) },
                                              { keys::payload, payload } },
                                            report));
    }
}

std::size_t frame_ports::count_waiting() const
{
    std::size_t count = 0;
    const pmt::pmt_t all = d_block.message_ports_out();
    for (std::size_t i = 0; i < pmt::length(all); ++i) {
        for_each_entry(d_block.message_subscribers(pmt::vector_ref(all, i)),
                       [&](const pmt::pmt_t& name, const pmt::pmt_t& port) {
                           const basic_block_sptr listener =
                               global_block_registry.block_lookup(name);
                           count += listener->empty_handled_p(port) ? 0 : listener->nmsgs(port);
                       });
    }
    return count;
}

void frame_ports::wait_for_listeners() const
{
    constexpr int patience_ms = 2000;
    std::size_t waiting = count_waiting();
    for (int idle_ms = 0; waiting > 0 && idle_ms < patience_ms; ++idle_ms) {
        boost::this_thread::interruption_point(); // the flowgraph may be stopped meanwhile
        std::this_thread::sleep_for(std::chrono::milliseconds(1));
        const std::size_t before = std::exchange(waiting, count_waiting());
        idle_ms = waiting < before ? 0 : idle_ms;
    }
}

} // namespace gr::vblast
