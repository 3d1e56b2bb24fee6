// SPDX-License-Identifier: GPL-3.0-or-later
// The blocks in running flowgraphs, without Python, so that the sanitizers can watch them.

#include <gnuradio/blocks/head.h>
#include <gnuradio/blocks/null_sink.h>
#include <gnuradio/blocks/stream_to_tagged_stream.h>
#include <gnuradio/blocks/vector_sink.h>
#include <gnuradio/blocks/vector_source.h>
#include <gnuradio/top_block.h>
#include <gnuradio/vblast/mimo_channel_estimator.h>
#include <gnuradio/vblast/mimo_channel_model.h>
#include <gnuradio/vblast/mimo_ofdm_demodulator.h>
#include <gnuradio/vblast/mimo_ofdm_equalizer.h>
#include <gnuradio/vblast/mimo_ofdm_modulator.h>
#include <gnuradio/vblast/mimo_ofdm_rx.h>
#include <gnuradio/vblast/mimo_ofdm_sync.h>
#include <gnuradio/vblast/mimo_packet_decoder.h>
#include <gnuradio/vblast/mimo_packet_encoder.h>

#include <iostream>
#include <random>
#include <thread>

namespace {

using namespace gr;
using namespace gr::vblast;

constexpr int n_tx = 2;
constexpr int n_rx = 3;
constexpr int fft_len = 64;
constexpr int packet_len = 400;

// With `repeats` of 1, nothing repeats but the prefixes, and the sync searches everywhere.
frame_format make_format(int repeats)
{
    std::mt19937 random(1);
    frame_format format;
    format.n_tx = n_tx;
    format.pilot_carriers = { -21, 21 };
    format.pilot_values = { 1, 1, 1, -1 };
    format.cyclic_shifts = { 0, -8 };
    format.training.assign(4,
                           { std::vector<gr_complex>(std::size_t{ n_tx } * fft_len), 16, repeats });
    for (int carrier = -26; carrier <= 26; ++carrier) {
        if (carrier != 0 && std::abs(carrier) != 21) {
            format.data_carriers.push_back(carrier);
        }
        for (int symbol = 0; symbol < 4 && carrier != 0; ++symbol) {
            format.training[symbol].values[symbol % n_tx * fft_len + carrier + fft_len / 2] =
                random() % 2 != 0 ? 1.4F : -1.4F;
        }
    }
    return format;
}

void connect(const top_block_sptr& graph, const std::vector<basic_block_sptr>& chain, int n_ports)
{
    for (std::size_t i = 1; i < chain.size(); ++i) {
        for (int port = 0; port < n_ports; ++port) {
            graph->connect(chain[i - 1], port, chain[i], port);
        }
    }
}

struct sender {
    sender(const top_block_sptr& graph, const frame_format& format, int n_packets)
        : encoder(mimo_packet_encoder::make(format, "qam16", "3/4", "packet_len"))
    {
        channel_options options;
        options.snr_db = 40;
        options.delay_profile = { 1, 0.5, 0.2 };
        options.doppler = 1e-7;
        options.freq_offset = 0.002;
        options.clock_ppm = 30;
        channel = mimo_channel_model::make(n_tx, n_rx, options);
        connect(graph,
                { blocks::vector_source_b::make({ 1, 2, 3 }, true),
                  blocks::head::make(1, std::uint64_t{ packet_len } * n_packets),
                  blocks::stream_to_tagged_stream::make(1, 1, packet_len, "packet_len"), encoder },
                1);
        connect(graph, { encoder, mimo_ofdm_modulator::make(format), channel }, n_tx);
    }

    mimo_packet_encoder::sptr encoder;
    mimo_channel_model::sptr channel;
};

struct stages {
    stages(const top_block_sptr& graph, const frame_format& format)
        : sync(mimo_ofdm_sync::make(format, n_rx)),
          estimator(mimo_channel_estimator::make(format, n_rx)),
          decoder(mimo_packet_decoder::make(format))
    {
        equalizer_options options;
        options.output = "estimates";
        options.occupied_carriers = { format.data_carriers };
        options.soft = true;
        options.max_bits = link_max_bits;
        options.threads = 2;
        equalizer =
            mimo_ofdm_equalizer::make(n_tx, n_rx, fft_len, constellation_points("qpsk"), options);
        connect(graph, { sync, mimo_ofdm_demodulator::make(format, n_rx), estimator, equalizer },
                n_rx);
        connect(graph, { equalizer, decoder }, 2 * n_tx);
    }

    mimo_ofdm_sync::sptr sync;
    mimo_channel_estimator::sptr estimator;
    mimo_ofdm_equalizer::sptr equalizer;
    mimo_packet_decoder::sptr decoder;
};

// Sends the signal twice: first with runs of samples dropped, scaled or made NaN, then whole.
bool survives_damage(int repeats)
{
    constexpr int n_packets = 60;
    const frame_format format = make_format(repeats);
    const top_block_sptr recording = make_top_block("record");
    const sender tx(recording, format, n_packets);
    std::vector<blocks::vector_sink_c::sptr> sinks;
    for (int rx = 0; rx < n_rx; ++rx) {
        recording->connect(tx.channel, rx, sinks.emplace_back(blocks::vector_sink_c::make()), 0);
    }
    recording->run();

    const top_block_sptr graph = make_top_block("play");
    const stages rx(graph, format);
    const auto whole_rx = mimo_ofdm_rx::make(format, n_rx);
    const std::vector<float> factors = { 0, -1, 1e-20F, 1e6F, 1e11F, 1e30F, NAN, INFINITY };
    for (int antenna = 0; antenna < n_rx; ++antenna) {
        const std::vector<gr_complex> whole = sinks[antenna]->data();
        std::vector<gr_complex> samples;
        std::mt19937 random(2);
        for (std::size_t i = 0; i < whole.size(); i += random() % 300) {
            const std::size_t end = std::min(whole.size(), i + random() % 2500);
            const float factor =
                random() % 2 != 0 ? 1 : factors[(random() + antenna) % factors.size()];
            for (; i < end; ++i) {
                samples.push_back(factor * whole[i]);
            }
        }
        samples.insert(samples.end(), whole.begin(), whole.end());
        const auto source = blocks::vector_source_c::make(samples);
        graph->connect(source, 0, rx.sync, antenna);
        graph->connect(source, 0, whole_rx, antenna);
    }
    graph->run();
    return rx.decoder->frames_good() >= n_packets && rx.decoder->frames_bad() > 0 &&
           whole_rx->frames_good() >= n_packets && whole_rx->frames_bad() > 0;
}

// Another thread calls every setter and posts messages, good and bad, while frames flow.
bool survives_setters()
{
    constexpr int n_packets = 400;
    const frame_format format = make_format(2);
    const top_block_sptr graph = make_top_block("race");
    const sender tx(graph, format, n_packets);
    const stages rx(graph, format);
    connect(graph, { tx.channel, rx.sync }, n_rx);
    const auto whole_rx = mimo_ofdm_rx::make(format, n_rx);
    connect(graph, { tx.channel, whole_rx }, n_rx);
    const auto pdu_encoder = mimo_packet_encoder::make(format);
    connect(
        graph,
        { pdu_encoder, blocks::null_sink::make(format.data_carriers.size() * sizeof(gr_complex)) },
        n_tx);

    graph->start();
    const std::vector<gr_complex> taps(std::size_t{ n_rx } * n_tx * fft_len, 1);
    std::uint64_t n_rounds = 0;
    for (; std::min(rx.decoder->frames_seen(), whole_rx->frames_seen()) < n_packets; ++n_rounds) {
        const bool odd = n_rounds % 2 != 0;
        const std::optional<float> evm_db = odd ? std::optional(-40.0F) : std::nullopt;
        tx.encoder->set_constellation(odd ? "qpsk" : "qam64");
        tx.encoder->set_code_rate(odd ? "none" : "1/2");
        tx.channel->set_snr_db(odd ? 35 : 45);
        tx.channel->set_freq_offset(0.002);
        tx.channel->set_tx_evm_db(evm_db);
        whole_rx->set_method(odd ? "list" : "mmse");
        rx.estimator->set_method(odd ? "mmse" : "osic");
        rx.equalizer->set_method(odd ? "list" : "osic");
        rx.equalizer->set_constellation(constellation_points(odd ? "bpsk" : "qam64"));
        rx.equalizer->set_noise_var(0.01F);
        rx.equalizer->set_noise_cov(std::vector<gr_complex>(odd ? n_rx * n_rx : 0));
        rx.equalizer->set_tx_evm_db(evm_db);
        rx.equalizer->set_llr_scale(1);
        rx.equalizer->set_llr_clip(100.0F);
        rx.equalizer->_post(pmt::intern("channel"),
                            pmt::init_c32vector(odd ? taps.size() : 3, taps));
        pdu_encoder->_post(pmt::intern("pdus"), pmt::cons(pmt::PMT_NIL, pmt::make_u8vector(9, 1)));
        std::this_thread::sleep_for(std::chrono::microseconds(200));
    }
    while (pdu_encoder->frames_sent() < n_rounds) {
        std::this_thread::yield();
    }
    graph->stop();
    graph->wait();
    return n_rounds > 0 && tx.encoder->frames_sent() == n_packets &&
           rx.decoder->frames_seen() == n_packets;
}

} // namespace

int main()
try {
    int n_failed = 0;
    const auto check = [&](const char* name, bool passed) {
        std::cout << (passed ? "ok: " : "FAILED: ") << name << std::endl;
        n_failed += passed ? 0 : 1;
    };
    check("damaged frames, repeated training", survives_damage(2));
    check("damaged frames, single training", survives_damage(1));
    check("setters and messages during work", survives_setters());
    return n_failed;
} catch (const std::exception& error) {
    std::cout << "FAILED: " << error.what() << std::endl;
    return 1;
}
