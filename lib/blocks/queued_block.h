// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "blocks/warnings.h"

#include <gnuradio/block.h>
#include <gnuradio/io_signature.h>

#include <deque>

namespace gr::vblast {

// n ports, each of items of `vlen` complex values.
inline io_signature::sptr complex_ports(int n, int vlen = 1)
{
    return io_signature::make(n, n, vlen * static_cast<int>(sizeof(gr_complex)));
}

// Whether some input will never have more than `n_left` items to read.
bool input_has_ended(gr::block& block, int n_left = 0);

// A block whose complex output waits in a queue until there is room for it. Its work then
// depends neither on the size of the buffers nor on how the scheduler cuts the stream.
class queued_block : virtual public gr::block
{
public:
    bool check_topology(int n_inputs, int n_outputs) override;
    bool start() override;
    void forecast(int noutput_items, gr_vector_int& ninput_items_required) override;
    int general_work(int noutput_items,
                     gr_vector_int& ninput_items,
                     gr_vector_const_void_star& input_items,
                     gr_vector_void_star& output_items) override;

protected:
    queued_block();

    // A tag on input 0, just before its item. std::invalid_argument becomes a warning.
    virtual void on_tag(const tag_t& tag) = 0;
    virtual void on_items(const gr_vector_const_void_star& inputs, int count) = 0;
    // The input has ended.
    virtual void on_end() {}
    // A block with no input, or with a backlog, is asked for output.
    virtual void on_demand() {}
    // Whether the block holds output back itself, which spares a copy through the queue. It may
    // start to do so only when there is no room, and then gets no input until it has stopped.
    virtual bool has_backlog() const { return false; }
    bool has_room() const { return d_queued < d_room; }

    // Appends zeroed items, and returns where they are on each port until the next call.
    const std::vector<gr_complex*>& append(std::size_t count);
    // The same for a caller that writes all of them.
    const std::vector<gr_complex*>& append_unset(std::size_t count);
    // Tags the item `back` places before the next one to be appended.
    void tag_item(int port, const pmt::pmt_t& key, const pmt::pmt_t& value, std::size_t back = 0);
    // The offset in the output stream of the next item to be appended.
    std::uint64_t next_offset() const { return d_origin + d_queued; }

    void warn_once(const std::string& cause) { d_warnings.once(*d_logger, cause); }

private:
    struct queued_tag {
        std::size_t index;
        int port;
        pmt::pmt_t key;
        pmt::pmt_t value;
    };

    void take_input(const gr_vector_const_void_star& input_items, int n_input);

    std::size_t d_vlen;
    std::vector<std::vector<gr_complex>> d_queues;
    std::vector<gr_complex*> d_appended;
    gr_vector_void_star* d_outputs = nullptr;
    std::uint64_t d_origin = 0; // the output offset at which the queue was last empty
    // Counts of items since the queue was last empty.
    std::size_t d_room = 0;   // in the output buffers at that time
    std::size_t d_direct = 0; // went straight there; the queues hold the rest
    std::size_t d_sent = 0;
    std::size_t d_queued = 0;
    std::deque<queued_tag> d_queued_tags;
    std::vector<tag_t> d_input_tags;
    gr_vector_const_void_star d_inputs;
    bool d_ended = false;
    warnings d_warnings;
};

} // namespace gr::vblast
