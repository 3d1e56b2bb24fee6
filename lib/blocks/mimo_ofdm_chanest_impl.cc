// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/dictionary.h"
#include "blocks/estimate_watch.h"
#include "blocks/frame_tags.h"
#include "blocks/hints.h"
#include "blocks/keys.h"
#include "blocks/queued_block.h"
#include "phy/estimation/pilot_estimator.h"

#include <gnuradio/vblast/mimo_ofdm_chanest.h>

#include <atomic>

namespace gr::vblast {
namespace {

class mimo_ofdm_chanest_impl : public mimo_ofdm_chanest, public queued_block
{
public:
    mimo_ofdm_chanest_impl(std::unique_ptr<pilot_estimator> estimator,
                           const grid_settings& settings,
                           const std::string& frame_key)
        : gr::block("mimo_ofdm_chanest",
                    complex_ports(settings.n_rx, settings.fft_len),
                    complex_ports(settings.n_rx, settings.fft_len)),
          d_estimator(std::move(estimator)),
          d_n_tx(settings.n_tx),
          d_n_rx(settings.n_rx),
          d_fft_len(settings.fft_len),
          d_frame_key(pmt::intern(frame_key)),
          d_watch(*this,
                  frame_key,
                  "That tag starts a frame and counts its symbols, with the sync words. For frames "
                  "that follow one another, a Stream to Tagged Stream block can add it",
                  patience_in_symbols),
          d_unfinished(*this),
          d_estimate_watch(*this, *d_estimator, settings, frame_key)
    {
        message_port_register_out(key_for(ports::channel));
    }

private:
    void on_tag(const tag_t& tag) override
    {
        if (tag.key != d_frame_key) {
            d_watch.found_other(tag.key);
            if (tag.key != key_for(tags::chan_taps) && tag.key != key_for(tags::noise_var)) {
                d_next_tags.push_back(tag);
            }
            return;
        }
        d_watch.found();
        if (d_n_gathered > 0) {
            warn_once("a frame ended short of the length in its tag " +
                      pmt::symbol_to_string(d_frame_key) +
                      ", which must count OFDM symbols, not samples or bytes");
            finish_frame();
            put_out(true);
        }
        constexpr double most_taps = 1 << 27;
        d_length = 0;
        d_length =
            static_cast<int>(number_of(tag.value, "the number of symbols, with the sync words,",
                                       d_estimator->n_sync_words() + 1,
                                       std::floor(most_taps / (d_n_rx * d_n_tx * d_fft_len))));
    }

    void on_items(const gr_vector_const_void_star& inputs, int count) override
    {
        d_watch.pass(count);
        for (int item = 0; item < count && d_length > 0; ++item) {
            for (tag_t& tag : std::exchange(d_next_tags, {})) {
                tag.offset = std::max(d_n_gathered - d_estimator->n_sync_words(), 0);
                d_frame_tags.push_back(tag);
            }
            const std::size_t first = d_n_gathered * inputs.size() * d_fft_len;
            d_frame.resize(std::max(d_frame.size(), first + inputs.size() * d_fft_len));
            for (int rx = 0; rx < d_n_rx; ++rx) {
                simd::copy_finite(static_cast<const gr_complex*>(inputs[rx]) + item * d_fft_len,
                                  &d_frame[first + rx * d_fft_len], d_fft_len);
            }
            if (++d_n_gathered == d_length) {
                finish_frame();
                put_out(false);
            }
        }
        d_next_tags.clear();
        if (d_n_gathered > 0 && !d_unfinished.is_settled()) {
            d_unfinished.revise("the first frame has only " + std::to_string(d_n_gathered) +
                                " of the " + std::to_string(d_length) + " symbols that its tag " +
                                pmt::symbol_to_string(d_frame_key) +
                                " announces, and nothing is put out until it is whole. The tag "
                                "must count OFDM symbols, not samples or bytes");
        }
    }

    void on_end() override
    {
        finish_frame();
        put_out(true);
        d_watch.end();
        d_estimate_watch.end();
    }

    bool has_backlog() const override { return d_n_sent < d_n_ready; }
    void on_demand() override { put_out(false); }

    void finish_frame()
    {
        d_unfinished.withdraw();
        if (d_n_gathered > d_estimator->n_sync_words()) {
            estimate();
            tag_frame();
        } else {
            d_frame_tags.clear();
        }
        d_n_gathered = 0;
        d_length = 0;
    }

    // A new vector is filled with zeros first, which takes as long as interpolating the taps. So
    // those that no other block holds any more are used again.
    pmt::pmt_t spare_vector(std::size_t size)
    {
        constexpr std::size_t most_frames_kept = 4;
        while (!d_sent.empty() && (d_sent.front().use_count() == 1 ||
                                   d_sent.size() > most_frames_kept * d_estimates.size())) {
            pmt::pmt_t oldest = std::move(d_sent.front());
            d_sent.pop_front();
            if (oldest.use_count() == 1) {
                std::atomic_thread_fence(std::memory_order_acquire);
                return oldest;
            }
        }
        return pmt::make_c32vector(size, 0);
    }

    // The estimator writes straight into the vectors that the tags will hold.
    void estimate()
    {
        for (pmt::pmt_t& taps : std::exchange(d_estimates, {})) {
            d_sent.push_back(std::move(taps));
        }
        d_estimates.resize(d_estimator->measure(d_frame.data(), d_n_gathered));
        d_taps.clear();
        for (pmt::pmt_t& taps : d_estimates) {
            std::size_t size = d_estimator->n_taps();
            taps = spare_vector(size);
            d_taps.push_back(pmt::c32vector_writable_elements(taps, size));
        }
        d_estimator->finish(d_taps);
        if (!d_estimator->is_known()) {
            warn_once("a frame ended before its pilots told the antennas apart; its channel is 0");
            return;
        }
        d_estimate_watch.see(d_frame.data(), d_taps);
    }

    void tag_frame()
    {
        d_n_ready = d_estimator->phases().size();
        d_n_sent = 0;
        const pmt::pmt_t length = pmt::from_long(static_cast<long>(d_n_ready));
        for (int rx = 0; rx < d_n_rx; ++rx) {
            tag_item(rx, d_frame_key, length);
        }
        d_noise_var = pmt::from_double(d_estimator->noise_var());
        tag_item(0, key_for(tags::noise_var), d_noise_var);
    }

    // All that is left of the frame, or as much as there is room for.
    void put_out(bool all)
    {
        for (; has_backlog() && (all || has_room()); ++d_n_sent) {
            if (d_n_sent < d_estimates.size()) {
                publish(d_estimates[d_n_sent], d_n_sent);
            }
            for (; !d_frame_tags.empty() && d_frame_tags[0].offset == d_n_sent;
                 d_frame_tags.pop_front()) {
                tag_item(0, d_frame_tags[0].key, d_frame_tags[0].value);
            }
            const gr_complex* values =
                &d_frame[(d_estimator->n_sync_words() + d_n_sent) * d_n_rx * d_fft_len];
            const gr_complex rotation = std::polar(1.0F, -d_estimator->phases()[d_n_sent]);
            for (gr_complex* output : append_unset(1)) {
                simd::scale(values, rotation, output, d_fft_len);
                values += d_fft_len;
            }
        }
    }

    void publish(const pmt::pmt_t& taps, std::size_t symbol)
    {
        tag_item(0, key_for(tags::chan_taps), taps);
        tag_item(0, key_for(tags::symbol_index), pmt::from_long(static_cast<long>(symbol)));
        if (!pmt::is_null(message_subscribers(key_for(ports::channel)))) {
            message_port_pub(
                key_for(ports::channel),
                channel_pdu(taps, d_n_tx, d_fft_len,
                            dictionary({ { keys::from_item, pmt::from_uint64(next_offset()) },
                                         { tags::noise_var, d_noise_var } })));
        }
    }

    const std::unique_ptr<pilot_estimator> d_estimator;
    const int d_n_tx;
    const int d_n_rx;
    const int d_fft_len;
    const pmt::pmt_t d_frame_key;
    tag_watch d_watch;
    pending_hint d_unfinished;
    estimate_watch d_estimate_watch;

    int d_length = 0; // of the frame under way, or 0
    int d_n_gathered = 0;
    complex_vector d_frame;    // [symbol][rx][fft_len]
    std::size_t d_n_ready = 0; // its data symbols, once it is estimated
    std::size_t d_n_sent = 0;
    pmt::pmt_t d_noise_var;
    std::deque<tag_t> d_frame_tags; // with offsets among the data symbols
    std::vector<tag_t> d_next_tags; // on the item that comes next
    std::vector<pmt::pmt_t> d_estimates;
    std::deque<pmt::pmt_t> d_sent;
    std::vector<gr_complex*> d_taps; // in those
};

} // namespace

mimo_ofdm_chanest::sptr mimo_ofdm_chanest::make(const grid_settings& settings,
                                                const std::string& frame_key)
{
    if (frame_key.empty()) {
        refuse("frame_key is empty; it must name the tag that counts a frame's symbols");
    }
    return gnuradio::make_block_sptr<mimo_ofdm_chanest_impl>(
        std::make_unique<pilot_estimator>(settings), settings, frame_key);
}

} // namespace gr::vblast
