// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/dictionary.h"
#include "blocks/frame_ports.h"
#include "blocks/frame_tags.h"
#include "blocks/hints.h"
#include "blocks/keys.h"
#include "blocks/warnings.h"
#include "phy/frame_detector.h"
#include "protocols/native/payload_code.h"

#include <gnuradio/io_signature.h>
#include <gnuradio/vblast/detector.h>
#include <gnuradio/vblast/mimo_packet_decoder.h>

namespace gr::vblast {
namespace {

io_signature::sptr estimates_and_llrs(const frame_layout& layout)
{
    std::vector<int> sizes(layout.format.n_tx,
                           layout.format.fft_len * static_cast<int>(sizeof(gr_complex)));
    sizes.insert(sizes.end(), layout.format.n_tx,
                 layout.n_data() * link_max_bits * static_cast<int>(sizeof(float)));
    return io_signature::makev(layout.format.n_tx, 2 * layout.format.n_tx, sizes);
}

class mimo_packet_decoder_impl : public mimo_packet_decoder
{
public:
    explicit mimo_packet_decoder_impl(const frame_layout& layout)
        : gr::sync_block(
              "mimo_packet_decoder", estimates_and_llrs(layout), io_signature::make(0, 0, 0)),
          d_layout(layout),
          d_ports(*this)
    {
    }

    std::uint64_t frames_seen() const override { return d_ports.n_good() + d_ports.n_bad(); }
    std::uint64_t frames_good() const override { return d_ports.n_good(); }
    std::uint64_t frames_bad() const override { return d_ports.n_bad(); }

    bool check_topology(int n_inputs, int) override
    {
        d_has_llrs = n_inputs > d_layout.format.n_tx;
        return n_inputs % d_layout.format.n_tx == 0;
    }

    bool stop() override
    {
        d_watch.end();
        d_ports.end();
        return true;
    }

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
                if (tag->key == key_for(tags::frame)) {
                    begin(tag->value);
                } else if (tag->key == key_for(tags::frame_end)) {
                    measured = tag->value;
                    d_watch.found();
                }
            }
            const pmt::pmt_t fault = measured ? entry_in(measured, keys::fault) : nullptr;
            if (d_header && !fault) {
                take_symbol(input_items, item);
            }
            if (d_header ? fault || d_n_symbols == d_info.n_symbols : fault != nullptr) {
                finish(measured ? measured : pmt::make_dict(), fault);
            }
        }
        d_watch.pass(noutput_items);
        return noutput_items;
    }

private:
    void begin(const pmt::pmt_t& header)
    {
        d_watch.found();
        if (d_header) {
            finish(pmt::make_dict(), status_name(frame_status::cut));
        }
        try {
            d_info = info_from_dict(header, d_layout);
        } catch (const std::invalid_argument& error) {
            d_warnings.once(*d_logger, std::string("ignoring a tag mimo_frame: ") + error.what());
            return;
        }
        d_header = header;
        d_points = constellation_points(constellation_names.at(d_info.constellation));
    }

    void take_symbol(const gr_vector_const_void_star& inputs, int item)
    {
        const int n_tx = d_layout.format.n_tx;
        const int n_data = d_layout.n_data();
        const std::vector<int>& cells =
            d_layout.carriers.data_cells(d_layout.n_header_symbols + d_n_symbols++);
        for (int tx = 0; tx < n_tx; ++tx) {
            const gr_complex* vector =
                static_cast<const gr_complex*>(inputs[tx]) + item * d_layout.format.fft_len;
            d_frame.estimates.resize(d_frame.estimates.size() + n_data);
            gr_complex* estimates = &d_frame.estimates[d_frame.estimates.size() - n_data];
            for (const int cell : cells) {
                estimates[cell] = vector[d_layout.carriers.positions()[cell]];
            }
            if (d_has_llrs) {
                const float* llr = static_cast<const float*>(inputs[n_tx + tx]) +
                                   static_cast<std::ptrdiff_t>(item) * n_data * link_max_bits;
                d_frame.llr.insert(d_frame.llr.end(), llr, llr + n_data * d_info.bits_per_point());
            }
        }
    }

    // Each stream's point on each carrier is a channel of its own, with a gain of 1.
    void demap(const pmt::pmt_t& measured)
    {
        const int n = d_layout.format.n_tx * d_layout.n_data();
        std::vector<float> noise_var(n, 0.01F);
        const pmt::pmt_t sinr = entry_in(measured, keys::carrier_sinr);
        if (sinr && pmt::is_f32vector(sinr) && pmt::length(sinr) == noise_var.size()) {
            noise_var = pmt::f32vector_elements(sinr);
            for (float& value : noise_var) {
                value = value > 1e-6F ? 1 / value : 1e6F;
            }
        }
        const int n_bits = d_info.bits_per_point();
        const int n_data = d_layout.n_data();
        if (!d_demapper || d_demapper->settings().points != d_points) {
            d_demapper.emplace(detector_settings{ 1, 1, n_data, d_points, "zf", true, {}, {} });
        }
        const complex_vector ones(n_data, 1.0F);
        d_frame.llr.resize(d_frame.estimates.size() * n_bits);
        for (int first = 0; first < n && d_n_symbols > 0; first += n_data) {
            d_demapper->set_noise_var({ &noise_var[first], &noise_var[first] + n_data });
            detector_output output;
            output.llr = { { &d_frame.llr[first * n_bits] }, n * n_bits, n_bits };
            d_demapper->detect(channel_view::packed(ones.data(), 1, 1),
                               { { &d_frame.estimates[first] }, n, 1 }, d_n_symbols, output);
        }
    }

    // The equalizer's decisions are the signs of its LLRs.
    void compare_with_decisions()
    {
        const int n_data = d_layout.n_data();
        const int n_bits = d_info.bits_per_point();
        d_statistics.start(d_layout.format.n_tx, d_points, !d_code.has_check());
        d_decisions.resize(n_data);
        std::size_t first = 0;
        for (int symbol = 0; symbol < d_n_symbols; ++symbol) {
            const std::vector<int>& cells =
                d_layout.carriers.data_cells(d_layout.n_header_symbols + symbol);
            for (int tx = 0; tx < d_layout.format.n_tx; ++tx, first += n_data) {
                const float* llr = &d_frame.llr[first * n_bits];
                for (const int cell : cells) {
                    unsigned label = 0;
                    for (int bit = 0; bit < n_bits; ++bit) {
                        label = label << 1 | (llr[cell * n_bits + bit] > 0 ? 1 : 0);
                    }
                    d_decisions[cell] = d_points[label];
                }
                d_statistics.add(tx, &d_frame.estimates[first], d_decisions.data(), cells);
            }
        }
    }

    void finish(const pmt::pmt_t& measured, const pmt::pmt_t& fault)
    {
        if (d_header) {
            if (!d_has_llrs) {
                demap(measured);
            }
            compare_with_decisions();
        }
        pmt::pmt_t status =
            fault == status_name(frame_status::good) ? status_name(frame_status::cut) : fault;
        if (!fault) {
            d_code.set_frame(d_info);
            status =
                status_name(status_of(d_code.decode(d_frame.llr, d_frame.payload), d_statistics));
        }
        pmt::pmt_t own = pmt::make_dict();
        for_each_entry(measured, [&](const pmt::pmt_t& key, const pmt::pmt_t& value) {
            own = pmt::acons(key,
                             d_header && d_has_llrs && key == key_for(keys::evm_db)
                                 ? pmt_vector(d_statistics.evm_db())
                                 : value,
                             own);
        });
        d_ports.publish(status, own, d_header ? d_header : pmt::make_dict(), d_frame);
        d_header = nullptr;
        d_n_symbols = 0;
        d_frame.payload.clear();
        d_frame.estimates.clear();
        d_frame.llr.clear();
    }

    const frame_layout d_layout;
    frame_ports d_ports;
    payload_code d_code{ d_layout };
    std::vector<tag_t> d_tags;
    warnings d_warnings;
    tag_watch d_watch{ *this, tags::frame,
                       "mimo_channel_estimator and then mimo_ofdm_equalizer must come first",
                       patience_in_symbols };
    bool d_has_llrs = true;
    std::optional<detector> d_demapper;

    pmt::pmt_t d_header; // null between frames
    frame_info d_info;
    int d_n_symbols = 0;
    complex_vector d_points;
    complex_vector d_decisions;
    point_statistics d_statistics;
    frame_data d_frame;
};

} // namespace

mimo_packet_decoder::sptr mimo_packet_decoder::make(const frame_format& format)
{
    return gnuradio::make_block_sptr<mimo_packet_decoder_impl>(frame_layout(format));
}

} // namespace gr::vblast
