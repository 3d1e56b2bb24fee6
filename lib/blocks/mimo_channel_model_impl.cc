// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/dictionary.h"
#include "blocks/frame_tags.h"
#include "blocks/hints.h"
#include "blocks/keys.h"
#include "blocks/queued_block.h"
#include "channel/clock_offset.h"
#include "channel/fading.h"
#include "channel/frequency_response.h"
#include "channel/interferer.h"
#include "channel/radios.h"
#include "detector/arguments.h"
#include "phy/phasors.h"

#include <gnuradio/vblast/views.h>

#include <atomic>
#include <tuple>

namespace gr::vblast {
namespace {

class mimo_channel_model_impl : public mimo_channel_model, public queued_block
{
public:
    mimo_channel_model_impl(int n_tx, int n_rx, const channel_options& options)
        : gr::block("mimo_channel_model", complex_ports(n_tx), complex_ports(n_rx)),
          d_signal_rms(options.tx_level * std::sqrt(static_cast<float>(n_tx))),
          d_redraw_key(options.redraw_key.empty() ? nullptr : pmt::intern(options.redraw_key)),
          d_fading(n_tx, n_rx, options),
          d_sent_samples(n_tx, d_fading.n_delays()),
          d_distorted(n_tx),
          d_received(n_rx),
          d_distortion(options.seed, 1),
          d_noise(options.seed, 2),
          d_radios(n_tx, n_rx, options),
          d_interferer(n_rx, options),
          d_fft_len(options.fft_len),
          d_cp_len(options.cp_len),
          d_level_watch(*this, options.tx_level),
          d_redraw_watch(*this,
                         options.redraw_key,
                         "Set redraw_key (Redraw Tag Key) to a tag that starts each frame",
                         patience_in_samples,
                         "the channel is never drawn again")
    {
        if (!d_redraw_key) {
            d_redraw_watch.found();
        }
        message_port_register_out(key_for(ports::channel));
        if (d_fft_len > 0) {
            d_response.emplace(d_fft_len);
        }
        mimo_channel_model_impl::set_snr_db(options.snr_db);
        mimo_channel_model_impl::set_freq_offset(options.freq_offset);
        mimo_channel_model_impl::set_tx_evm_db(options.tx_evm_db);
        mimo_channel_model_impl::set_interferer_db(options.interferer_db);
        if (options.clock_ppm != 0) {
            d_clock.emplace(n_rx, options.clock_ppm);
        }
    }

    void set_snr_db(std::optional<float> snr_db) override
    {
        require_range("snr_db", snr_db.value_or(0), -100.0F, 200.0F);
        d_noise_rms = snr_db ? d_signal_rms * std::pow(10.0F, -*snr_db / 20) : 0;
    }

    void set_freq_offset(double freq_offset) override
    {
        require_range("freq_offset, in cycles per sample,", freq_offset, -0.5, 0.5);
        d_freq_offset = freq_offset;
    }

    void set_tx_evm_db(std::optional<float> tx_evm_db) override
    {
        require_range("tx_evm_db", tx_evm_db.value_or(0), -100.0F, 0.0F);
        d_evm = tx_evm_db ? std::pow(10.0F, *tx_evm_db / 20) : 0;
    }

    void set_interferer_db(std::optional<float> interferer_db) override
    {
        require_range("interferer_db", interferer_db.value_or(0), -100.0F, 100.0F);
        d_interferer_rms = interferer_db ? d_signal_rms * std::pow(10.0F, *interferer_db / 20) : 0;
    }

private:
    using truth = std::tuple<std::vector<gr_complex>, gr_complex, float>;

    void on_tag(const tag_t& tag) override
    {
        if (tag.key != d_redraw_key) {
            d_redraw_watch.found_other(tag.key);
            return;
        }
        d_redraw_watch.found();
        if (d_sent_samples.end() > 0) {
            d_fading.redraw();
            d_interferer.redraw();
        }
    }

    void on_items(const gr_vector_const_void_star& inputs, int count) override
    {
        d_redraw_watch.pass(count);
        if (d_noise_rms > 0) {
            d_level_watch.hear(inputs, count);
        }
        if (!d_response) {
            pass(inputs, count);
            return;
        }
        const int symbol_len = d_fft_len + d_cp_len;
        for (gr_vector_const_void_star rest = inputs; count > 0;) {
            const auto since_prefix = static_cast<int>((next_offset() + d_fft_len) % symbol_len);
            if (since_prefix == 0) {
                tell_truth();
            }
            const int n = std::min(count, symbol_len - since_prefix);
            pass(rest, n);
            for (const void*& samples : rest) {
                samples = static_cast<const gr_complex*>(samples) + n;
            }
            count -= n;
        }
    }

    // The taps as the FFT window opens, with the carrier offset's mean effect over the window.
    void tell_truth()
    {
        const std::size_t n_tx = d_distorted.size();
        const gr_complex* taps = d_fading.taps();
        const double half_step = two_pi / 2 * d_freq_offset;
        const double loss =
            half_step == 0 ? 1
                           : std::sin(half_step * d_fft_len) / (std::sin(half_step) * d_fft_len);
        const float noise_rms = d_noise_rms;
        const truth now{ { taps, taps + d_received.size() * n_tx * d_fading.n_delays() },
                         gr_complex(loss * d_carrier *
                                    std::polar(1.0, half_step * (d_fft_len - 1))),
                         noise_rms * noise_rms };
        if (now == d_told) {
            return;
        }
        d_told = now;
        const auto& [impulse_response, gain, noise_var] = now;
        const pmt::pmt_t pdu =
            channel_pdu(pmt_vector(d_response->of(impulse_response, d_fading.n_delays(), gain)),
                        static_cast<int>(n_tx), d_fft_len,
                        dictionary({ { keys::from_item,
                                       pmt::from_uint64(next_offset() / (d_fft_len + d_cp_len)) },
                                     { tags::noise_var, pmt::from_double(noise_var) } }));
        tag_item(0, key_for(tags::chan_taps), pmt::cdr(pdu));
        tag_item(0, key_for(tags::noise_var), pmt::from_double(noise_var));
        message_port_pub(key_for(ports::channel), pdu);
    }

    void pass(const gr_vector_const_void_star& inputs, int count)
    {
        transmit(inputs, count);
        propagate(count);
        if (d_clock) {
            d_clock->resample(d_received, count);
        }
        receive();
    }

    void on_end() override
    {
        const int count = d_fading.n_delays() - 1 + (d_clock ? clock_offset::look_ahead : 0);
        const std::vector<gr_complex> zeros(count);
        pass(gr_vector_const_void_star(d_distorted.size(), zeros.data()), count);
        d_redraw_watch.end();
    }

    // The distortion is white, and follows the signal's envelope.
    void transmit(gr_vector_const_void_star inputs, int count)
    {
        if (const float evm = d_evm; evm > 0 || d_radios.alters_transmission()) {
            for (std::size_t tx = 0; tx < inputs.size(); ++tx) {
                const auto* samples = static_cast<const gr_complex*>(inputs[tx]);
                d_distorted[tx].assign(samples, samples + count);
                inputs[tx] = d_distorted[tx].data();
            }
            d_radios.transmit(d_distorted);
            for (int i = 0; i < count && evm > 0; ++i) {
                for (auto& samples : d_distorted) {
                    samples[i] *= 1.0F + evm * d_distortion.gaussian();
                }
            }
        }
        d_sent_samples.add(inputs, count);
    }

    void propagate(int count)
    {
        for (auto& samples : d_received) {
            samples.assign(count, 0);
        }
        for (int done = 0; done < count;) {
            const int n = std::min({ count - done, d_fading.holds_for(), 1024 });
            const std::int64_t now = d_sent_samples.end() - count + done;
            const gr_complex* tap = d_fading.taps();
            for (auto& samples : d_received) {
                for (int tx = 0; tx < d_sent_samples.n_antennas(); ++tx) {
                    for (int delay = 0; delay < d_fading.n_delays(); ++delay) {
                        if (const gr_complex factor = *tap++; factor != 0.0F) {
                            simd::add_scaled(d_sent_samples.at(tx, now - delay), factor,
                                             &samples[done], n);
                        }
                    }
                }
            }
            d_fading.pass(n);
            done += n;
        }
    }

    void receive()
    {
        const std::size_t count = d_received[0].size();
        const auto& outputs = append(count);
        const std::complex<double> turn = std::polar(1.0, two_pi * d_freq_offset);
        const float noise_rms = d_noise_rms;
        for (std::size_t i = 0; i < count; ++i) {
            for (std::size_t rx = 0; rx < outputs.size(); ++rx) {
                outputs[rx][i] = d_received[rx][i] * gr_complex(d_carrier);
                if (noise_rms > 0) {
                    outputs[rx][i] += noise_rms * d_noise.gaussian();
                }
            }
            d_carrier *= turn;
        }
        if (const float level = d_interferer_rms; level > 0) {
            d_interferer.add(level, outputs, count);
        }
        d_radios.receive(outputs, count);
    }

    const float d_signal_rms;
    const pmt::pmt_t d_redraw_key;
    std::atomic<float> d_noise_rms{ 0 };
    std::atomic<float> d_interferer_rms{ 0 };
    std::atomic<float> d_evm{ 0 };
    std::atomic<double> d_freq_offset{ 0 };
    fading d_fading;
    std::optional<clock_offset> d_clock;
    sample_history d_sent_samples;
    std::vector<std::vector<gr_complex>> d_distorted;
    std::vector<std::vector<gr_complex>> d_received;
    random_source d_distortion;
    random_source d_noise;
    radios d_radios;
    interferer d_interferer;
    std::complex<double> d_carrier = 1;
    const int d_fft_len;
    const int d_cp_len;
    std::optional<frequency_response> d_response;
    truth d_told;
    level_watch d_level_watch;
    tag_watch d_redraw_watch;
};

} // namespace

mimo_channel_model::sptr
mimo_channel_model::make(int n_tx, int n_rx, const channel_options& options)
{
    require_range("n_tx", n_tx, 1, max_n_tx);
    require_range("n_rx", n_rx, 1, max_n_rx);
    require_range("tx_level", options.tx_level, 1e-9F, 1e9F);
    require_range("clock_ppm", options.clock_ppm, -1000.0, 1000.0);
    require_range("fft_len", options.fft_len, 0, max_n_carriers);
    require_range("cp_len", options.cp_len, 0, max_n_carriers);
    if (options.fft_len > 0 && options.clock_ppm != 0) {
        refuse("with a clock offset the symbols drift out of any fixed FFT window, so there is no "
               "true channel to put out; leave out fft_len or clock_ppm");
    }
    if (options.fft_len > 0 && (options.phase_noise != 0 || !options.tx_freq_offsets.empty() ||
                                !options.rx_freq_offsets.empty())) {
        refuse("the true channel cannot be put out with phase_noise, tx_freq_offsets or "
               "rx_freq_offsets; leave out fft_len or those");
    }
    return gnuradio::make_block_sptr<mimo_channel_model_impl>(n_tx, n_rx, options);
}

} // namespace gr::vblast
