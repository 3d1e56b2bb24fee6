// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/mimo_ofdm_equalizer_impl.h"

#include "blocks/buffer_sizes.h"
#include "blocks/dictionary.h"
#include "blocks/keys.h"

#include <gnuradio/io_signature.h>
#include <gnuradio/vblast/mimo_packet_decoder.h>

#include <algorithm>

namespace gr::vblast {
namespace {

io_signature::sptr signature_of(const std::vector<int>& sizes, int n_required = 0)
{
    const auto n_ports = static_cast<int>(sizes.size());
    return io_signature::makev(n_required > 0 ? n_required : n_ports, n_ports, sizes);
}

pmt::pmt_t key_or_null(const std::string& key) { return key.empty() ? nullptr : pmt::intern(key); }

std::vector<float> real_values(const pmt::pmt_t& value)
{
    if (const auto number = real_number(value)) {
        return { static_cast<float>(*number) };
    }
    if (pmt::is_f64vector(value)) {
        const std::vector<double> values = pmt::f64vector_elements(value);
        return { values.begin(), values.end() };
    }
    if (!pmt::is_f32vector(value)) {
        refuse("it must be a real number or an f32vector");
    }
    return pmt::f32vector_elements(value);
}

std::vector<gr_complex> complex_values(const pmt::pmt_t& value, const char* or_else)
{
    if (!pmt::is_c32vector(value)) {
        refuse("it must be a c32vector or ", or_else);
    }
    return pmt::c32vector_elements(value);
}

std::vector<gr_complex> points_in(const pmt::pmt_t& value)
{
    return pmt::is_symbol(value)
               ? constellation_points(pmt::symbol_to_string(value))
               : complex_values(value, "a name, or a vector of one for each stream");
}

} // namespace

equalizer_options equalizer_options_for(const frame_format& format)
{
    equalizer_options options;
    options.output = "estimates";
    options.occupied_carriers = { format.data_carriers };
    options.soft = true;
    options.max_bits = link_max_bits;
    return options;
}

mimo_ofdm_equalizer::sptr mimo_ofdm_equalizer::make(int n_tx,
                                                    int n_rx,
                                                    int fft_len,
                                                    const std::vector<gr_complex>& constellation,
                                                    const equalizer_options& options)
{
    return gnuradio::make_block_sptr<mimo_ofdm_equalizer_impl>(
        std::make_unique<symbol_equalizer>(n_tx, n_rx, fft_len, constellation, options), options);
}

mimo_ofdm_equalizer_impl::mimo_ofdm_equalizer_impl(std::unique_ptr<symbol_equalizer> equalizer,
                                                   const equalizer_options& options)
    : gr::sync_block("mimo_ofdm_equalizer",
                     signature_of(equalizer->input_sizes()),
                     signature_of(equalizer->output_sizes(), equalizer->n_tx())),
      d_equalizer(std::move(equalizer)),
      d_channel_input(options.channel_input),
      d_keys{ key_or_null(options.chan_taps_key), key_or_null(options.noise_var_key),
              key_or_null(options.noise_cov_key), key_or_null(options.tx_evm_key),
              key_or_null(options.constellation_key) },
      d_frame_key(options.frame_key.empty() ? d_keys[channel] : pmt::intern(options.frame_key))
{
    set_tag_propagation_policy(TPP_DONT);
    ask_for_buffers(*this);
    const pmt::pmt_t port = key_for(ports::channel);
    message_port_register_in(port);
    set_msg_handler(port, [this](const pmt::pmt_t& message) { take_message(message); });
    message_port_register_out(d_report_port);
}

bool mimo_ofdm_equalizer_impl::check_topology(int, int n_outputs)
{
    ask_for_buffers_again(*this, n_outputs);
    return n_outputs % d_equalizer->n_tx() == 0;
}

// A stream that starts over will never reach the items that old messages wait for.
bool mimo_ofdm_equalizer_impl::start()
{
    const std::lock_guard lock(d_mutex);
    if (nitems_read(0) == 0) {
        d_waiting.clear();
    }
    return true;
}

void mimo_ofdm_equalizer_impl::set_method(const std::string& method)
{
    const std::lock_guard lock(d_mutex);
    d_equalizer->set_method(method);
}

void mimo_ofdm_equalizer_impl::set_constellation(const std::vector<gr_complex>& points)
{
    const std::lock_guard lock(d_mutex);
    d_equalizer->set_constellation(points);
    d_malformed.reset(constellation);
}

void mimo_ofdm_equalizer_impl::set_stream_constellations(
    const std::vector<std::vector<gr_complex>>& constellations)
{
    const std::lock_guard lock(d_mutex);
    d_equalizer->set_stream_constellations(constellations);
    d_malformed.reset(constellation);
}

void mimo_ofdm_equalizer_impl::set_noise_var(float value)
{
    const std::lock_guard lock(d_mutex);
    d_equalizer->set_noise_var({ value });
    d_malformed.reset(noise_var);
}

void mimo_ofdm_equalizer_impl::set_noise_cov(const std::vector<gr_complex>& matrix)
{
    const std::lock_guard lock(d_mutex);
    d_equalizer->set_noise_cov(matrix);
    d_malformed.reset(noise_cov);
}

void mimo_ofdm_equalizer_impl::set_tx_evm_db(std::optional<float> tx_evm_db)
{
    const std::lock_guard lock(d_mutex);
    d_equalizer->set_tx_evm_db(tx_evm_db);
    d_malformed.reset(tx_evm);
}

void mimo_ofdm_equalizer_impl::set_llr_scale(float llr_scale)
{
    const std::lock_guard lock(d_mutex);
    d_equalizer->set_llr_scale(llr_scale);
}

void mimo_ofdm_equalizer_impl::set_llr_clip(std::optional<float> llr_clip)
{
    const std::lock_guard lock(d_mutex);
    d_equalizer->set_llr_clip(llr_clip);
}

std::string mimo_ofdm_equalizer_impl::method() const
{
    const std::lock_guard lock(d_mutex);
    return d_equalizer->method();
}

mimo_ofdm_equalizer_impl::field mimo_ofdm_equalizer_impl::field_of(const pmt::pmt_t& key) const
{
    return static_cast<field>(std::find(d_keys.begin(), d_keys.end(), key) - d_keys.begin());
}

void mimo_ofdm_equalizer_impl::assign(field which, const pmt::pmt_t& value)
{
    const bool nil = pmt::is_null(value);
    if (which == channel) {
        d_equalizer->set_channel(value);
        d_report_due = true;
        d_malformed.reset();
    } else if (which == noise_var) {
        d_equalizer->set_noise_var(real_values(value));
    } else if (which == noise_cov) {
        d_equalizer->set_noise_cov(nil ? std::vector<gr_complex>() : complex_values(value, "nil"));
    } else if (which == tx_evm) {
        if (!nil && !real_number(value)) {
            refuse("it must be a real number or nil");
        }
        d_equalizer->set_tx_evm_db(real_number(value));
    } else if (const auto entries = elements_of(value)) {
        std::vector<std::vector<gr_complex>> each;
        for (const pmt::pmt_t& entry : *entries) {
            each.push_back(pmt::is_null(entry) ? std::vector<gr_complex>() : points_in(entry));
        }
        d_equalizer->set_stream_constellations(each);
    } else {
        d_equalizer->set_constellation(points_in(value));
    }
}

// A malformed value silences the output until a good one of its kind, or a later channel.
void mimo_ofdm_equalizer_impl::take(const update& values, const char* source)
{
    for (int which = d_channel_input ? noise_var : channel; which < n_fields; ++which) {
        if (!values[which]) {
            continue;
        }
        try {
            assign(static_cast<field>(which), values[which]);
            d_malformed.reset(which);
        } catch (const std::invalid_argument& error) {
            d_malformed.set(which);
            const std::string key =
                d_keys[which] ? pmt::symbol_to_string(d_keys[which]) : "channel";
            log_once("malformed " + key + " " + source + ": " + error.what());
        }
    }
}

// A message that brings none of our keys counts as taps, and is then found malformed.
void mimo_ofdm_equalizer_impl::take_message(const pmt::pmt_t& message)
{
    update values;
    pmt::pmt_t entries = message;
    if (pmt::is_pair(message) && pmt::is_uniform_vector(pmt::cdr(message))) {
        entries = pmt::car(message);
        values[channel] = pmt::cdr(message);
    }
    if (pmt::is_pair(message) && pmt::is_symbol(pmt::car(message))) { // one (key . value)
        values = {};
        entries = pmt::list1(message);
    }
    // Our own blocks name the item, and use the default keys whatever this block's tags are called.
    const pmt::pmt_t from_item = entry_in(entries, keys::from_item);
    const double item = from_item ? real_number(from_item).value_or(-1) : -1;
    const bool names_item = item >= 0 && item < 1e18;
    if (names_item) {
        values = { values[channel], entry_in(entries, tags::noise_var), nullptr,
                   entry_in(entries, tags::tx_evm_db), entry_in(entries, tags::constellation) };
        const pmt::pmt_t taps = entry_in(entries, tags::chan_taps);
        values[channel] = taps ? taps : values[channel];
    }
    for_each_entry(entries, [&](const pmt::pmt_t& key, const pmt::pmt_t& value) {
        if (const field which = field_of(key); which != n_fields) {
            values[which] = value;
        }
    });
    if (values == update{}) {
        values[channel] = message;
    }
    const std::lock_guard lock(d_mutex);
    if (!names_item) {
        take(values, "message");
        return;
    }
    constexpr std::size_t most_waiting = 1 << 16;
    if (d_waiting.size() == most_waiting) {
        d_waiting.pop_front();
        d_warnings.once(*d_logger, "dropping channel messages whose items do not come");
    }
    const auto offset = static_cast<std::uint64_t>(item);
    d_waiting.emplace(
        std::partition_point(d_waiting.begin(), d_waiting.end(),
                             [&](const auto& other) { return other.first <= offset; }),
        offset, values);
}

void mimo_ofdm_equalizer_impl::take_messages_due(std::uint64_t offset)
{
    for (; !d_waiting.empty() && d_waiting.front().first <= offset; d_waiting.pop_front()) {
        if (d_waiting.front().second[channel] && d_frame_key == d_keys[channel]) {
            d_frame_start = d_waiting.front().first;
        }
        take(d_waiting.front().second, "message");
    }
}

void mimo_ofdm_equalizer_impl::take_tag(const tag_t& tag, update& values, std::size_t n_outputs)
{
    if (tag.key == key_for(tags::symbol_index)) {
        const double index = real_number(tag.value).value_or(0);
        d_indexed_item = tag.offset;
        d_frame_start =
            tag.offset - static_cast<std::uint64_t>(index > 0 && index < 1e18 ? index : 0);
        return;
    }
    if (tag.key == d_frame_key && d_indexed_item != tag.offset) {
        d_frame_start = tag.offset;
    }
    const field which = field_of(tag.key);
    if (which != n_fields) {
        values[which] = tag.value;
        return;
    }
    for (std::size_t port = 0; port < n_outputs; ++port) {
        add_item_tag(port, tag);
    }
}

int mimo_ofdm_equalizer_impl::work(int noutput_items,
                                   gr_vector_const_void_star& input_items,
                                   gr_vector_void_star& output_items)
{
    // A message that was sent ahead of these items may have come since the scheduler looked.
    while (const pmt::pmt_t message = delete_head_nowait(key_for(ports::channel))) {
        take_message(message);
    }
    const std::lock_guard lock(d_mutex);
    const std::uint64_t start = nitems_read(0);
    const std::uint64_t end = start + noutput_items;
    get_tags_in_range(d_tags, 0, start, end);
    std::stable_sort(d_tags.begin(), d_tags.end(), tag_t::offset_compare);

    auto tag = d_tags.begin();
    for (std::uint64_t offset = start; offset < end;) {
        take_messages_due(offset);
        update values;
        for (; tag != d_tags.end() && tag->offset == offset; ++tag) {
            take_tag(*tag, values, output_items.size());
        }
        take(values, "tag");
        const std::uint64_t next = std::min(tag == d_tags.end() ? end : tag->offset,
                                            d_waiting.empty() ? end : d_waiting.front().first);
        process({ input_items, output_items, static_cast<std::ptrdiff_t>(offset - start),
                  static_cast<std::ptrdiff_t>(next - offset), offset - d_frame_start });
        offset = next;
    }
    return noutput_items;
}

// Handles items between one tag and the next.
void mimo_ofdm_equalizer_impl::process(symbol_equalizer::items run)
{
    if (d_malformed.any() || !d_equalizer->has_channel()) {
        if (d_malformed.none()) {
            log_once("no channel estimate has come yet (mimo_ofdm_chanest makes one from sync "
                     "words or pilots)");
        }
        d_equalizer->write_zeros(run);
        return;
    }
    const bool reporting =
        (d_report_due || d_channel_input) && !pmt::is_null(message_subscribers(d_report_port));
    d_report_due = false;
    if (!reporting) {
        d_equalizer->equalize(run, nullptr);
        return;
    }
    const std::ptrdiff_t end = run.first + run.count;
    run.count = d_channel_input ? 1 : run.count;
    symbol_equalizer::report report;
    for (; run.first < end; run.first += run.count, run.symbol_in_frame += run.count) {
        d_equalizer->equalize(run, &report);
        publish(report, nitems_read(0) + run.first);
    }
}

void mimo_ofdm_equalizer_impl::publish(const symbol_equalizer::report& report, std::uint64_t offset)
{
    pmt::pmt_t message = pmt::make_dict();
    message = pmt::dict_add(message, key_for(keys::offset), pmt::from_uint64(offset));
    message = pmt::dict_add(message, key_for(keys::sinr),
                            pmt::init_f32vector(report.sinr.size(), report.sinr));
    message = pmt::dict_add(message, key_for(keys::order),
                            pmt::init_s32vector(report.order.size(), report.order));
    message_port_pub(d_report_port, message);
}

void mimo_ofdm_equalizer_impl::log_once(const std::string& cause)
{
    d_warnings.once(*d_logger, cause + "; putting out zeros");
}

} // namespace gr::vblast
