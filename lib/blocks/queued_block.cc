// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/queued_block.h"

#include "blocks/buffer_sizes.h"

#include <gnuradio/block_detail.h>
#include <gnuradio/buffer.h>
#include <gnuradio/buffer_reader.h>

#include <algorithm>

namespace gr::vblast {

bool input_has_ended(gr::block& block, int n_left)
{
    for (int port = 0; port < block.detail()->ninputs(); ++port) {
        const buffer_reader_sptr reader = block.detail()->input(port);
        const thread::scoped_lock lock(*reader->mutex());
        if (reader->done() && reader->items_available() <= n_left) {
            return true;
        }
    }
    return false;
}

queued_block::queued_block()
    : d_vlen(output_signature()->sizeof_stream_item(0) / sizeof(gr_complex)),
      d_queues(output_signature()->max_streams()),
      d_appended(d_queues.size())
{
    set_tag_propagation_policy(TPP_DONT);
    ask_for_buffers(*this);
}

bool queued_block::check_topology(int, int n_outputs)
{
    ask_for_buffers_again(*this, n_outputs);
    return true;
}

bool queued_block::start()
{
    d_ended = false;
    return true;
}

// Asking for no input keeps the scheduler calling while something is left to put out.
void queued_block::forecast(int, gr_vector_int& ninput_items_required)
{
    const bool has_more =
        d_sent < d_queued || has_backlog() || (!d_ended && input_has_ended(*this));
    std::fill(ninput_items_required.begin(), ninput_items_required.end(), has_more ? 0 : 1);
}

const std::vector<gr_complex*>& queued_block::append(std::size_t count)
{
    for (gr_complex* items : append_unset(count)) {
        std::fill_n(reinterpret_cast<float*>(items), 2 * count * d_vlen, 0.0F);
    }
    return d_appended;
}

const std::vector<gr_complex*>& queued_block::append_unset(std::size_t count)
{
    const bool fits = d_sent == d_queued && d_queued + count <= d_room;
    if (fits) {
        d_direct = d_sent = d_queued + count;
    }
    for (std::size_t port = 0; port < d_queues.size(); ++port) {
        if (fits) {
            d_appended[port] = static_cast<gr_complex*>((*d_outputs)[port]) + d_queued * d_vlen;
        } else {
            std::vector<gr_complex>& queue = d_queues[port];
            queue.resize(std::max(queue.size(), (d_queued - d_direct + count) * d_vlen));
            d_appended[port] = queue.data() + (d_queued - d_direct) * d_vlen;
        }
    }
    d_queued += count;
    return d_appended;
}

void queued_block::tag_item(int port,
                            const pmt::pmt_t& key,
                            const pmt::pmt_t& value,
                            std::size_t back)
{
    const std::size_t index = d_queued - back;
    auto place = d_queued_tags.end();
    while (place != d_queued_tags.begin() && std::prev(place)->index > index) {
        --place;
    }
    d_queued_tags.insert(place, { index, port, key, value });
}

void queued_block::take_input(const gr_vector_const_void_star& input_items, int n_input)
{
    const std::uint64_t start = nitems_read(0);
    get_tags_in_range(d_input_tags, 0, start, start + n_input);
    std::stable_sort(d_input_tags.begin(), d_input_tags.end(), tag_t::offset_compare);
    const std::size_t item_size = input_signature()->sizeof_stream_item(0);
    d_inputs.resize(input_items.size());

    auto tag = d_input_tags.begin();
    int taken = 0;
    while (taken < n_input && has_room()) {
        for (; tag != d_input_tags.end() && tag->offset == start + taken; ++tag) {
            try {
                on_tag(*tag);
            } catch (const std::invalid_argument& error) {
                warn_once("ignoring a tag " + pmt::write_string(tag->key) + ": " + error.what());
            }
        }
        // As much as is likely to fit in the output and in the cache, up to the next tag.
        const std::size_t bytes = std::min<std::size_t>(
            (d_room - std::min(d_queued, d_room)) * d_vlen * sizeof(gr_complex), 1 << 15);
        const int next =
            std::min(tag == d_input_tags.end() ? n_input : static_cast<int>(tag->offset - start),
                     taken + std::max(static_cast<int>(bytes / item_size), 1));
        for (std::size_t port = 0; port < d_inputs.size(); ++port) {
            d_inputs[port] = static_cast<const char*>(input_items[port]) + taken * item_size;
        }
        on_items(d_inputs, next - taken);
        taken = next;
    }
    consume_each(taken);
}

int queued_block::general_work(int noutput_items,
                               gr_vector_int& ninput_items,
                               gr_vector_const_void_star& input_items,
                               gr_vector_void_star& output_items)
{
    const bool starts_afresh = d_sent == d_queued;
    const std::size_t first = starts_afresh ? 0 : d_sent;
    if (starts_afresh) {
        for (queued_tag& tag : d_queued_tags) { // these wait for the next item
            tag.index = 0;
        }
        d_direct = d_sent = d_queued = 0;
        d_origin = nitems_written(0);
        d_outputs = &output_items;
        d_room = noutput_items;
        if (input_items.empty() || has_backlog()) {
            on_demand();
        } else if (const int n = *std::min_element(ninput_items.begin(), ninput_items.end());
                   n > 0) {
            take_input(input_items, n);
        } else if (!d_ended && input_has_ended(*this)) {
            d_ended = true;
            on_end();
        }
    }

    const std::size_t end = std::min(first + noutput_items, d_queued);
    for (std::size_t port = 0; port < d_queues.size(); ++port) {
        std::copy_n(d_queues[port].data() + (d_sent - d_direct) * d_vlen, (end - d_sent) * d_vlen,
                    static_cast<gr_complex*>(output_items[port]) + (d_sent - first) * d_vlen);
    }
    for (; !d_queued_tags.empty() && d_queued_tags.front().index < end; d_queued_tags.pop_front()) {
        const queued_tag& tag = d_queued_tags.front();
        add_item_tag(tag.port, nitems_written(tag.port) + tag.index - first, tag.key, tag.value);
    }
    d_sent = end;
    return static_cast<int>(end - first);
}

} // namespace gr::vblast
