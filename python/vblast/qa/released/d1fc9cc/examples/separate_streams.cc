// SPDX-License-Identifier: GPL-3.0-or-later
// Sends two QPSK streams through the channel model block, in a flowgraph, and separates
// them again with the detector.

#include <gnuradio/blocks/vector_sink.h>
#include <gnuradio/blocks/vector_source.h>
#include <gnuradio/top_block.h>
#include <gnuradio/vblast/detector.h>
#include <gnuradio/vblast/mimo_channel_model.h>

#include <iostream>

namespace {

using namespace gr::vblast;
using samples = std::vector<gr_complex>;

constexpr int n_antennas = 2;
constexpr int n_symbols = 1000;

// Symbols are `[symbol][antenna]`, and taps `[rx][tx]`.
samples through_channel(const samples& sent, const samples& taps)
{
    channel_options options;
    options.taps = taps;
    options.n_delays = 1;
    options.tx_level = 1;
    options.snr_db = 30;
    const auto channel = mimo_channel_model::make(n_antennas, n_antennas, options);

    const auto flowgraph = gr::make_top_block("separate_streams");
    std::vector<gr::blocks::vector_sink_c::sptr> sinks;
    for (int antenna = 0; antenna < n_antennas; ++antenna) {
        samples stream;
        for (int symbol = 0; symbol < n_symbols; ++symbol) {
            stream.push_back(sent[symbol * n_antennas + antenna]);
        }
        sinks.push_back(gr::blocks::vector_sink_c::make());
        flowgraph->connect(gr::blocks::vector_source_c::make(stream), 0, channel, antenna);
        flowgraph->connect(channel, antenna, sinks.back(), 0);
    }
    flowgraph->run();

    samples received(sent.size());
    for (int antenna = 0; antenna < n_antennas; ++antenna) {
        const samples stream = sinks[antenna]->data();
        for (int symbol = 0; symbol < n_symbols; ++symbol) {
            received[symbol * n_antennas + antenna] = stream.at(symbol);
        }
    }
    return received;
}

} // namespace

int main()
{
    detector_settings settings;
    settings.n_tx = settings.n_rx = n_antennas;
    settings.points = constellation_points("qpsk");

    samples sent;
    for (int symbol = 0; symbol < n_symbols; ++symbol) { // every pair of points in turn
        sent.push_back(settings.points[symbol % 4]);
        sent.push_back(settings.points[symbol / 4 % 4]);
    }
    const samples taps = { { 1, 0 }, { 0.6F, 0.8F }, { 0, -1 }, { -0.8F, 0.6F } };
    const samples received = through_channel(sent, taps);

    samples found(sent.size());
    detector_output output;
    output.symbols = view<gr_complex>::packed(found.data(), 1, n_antennas);
    detector engine(settings);
    engine.set_noise_var({ 0.002F });
    engine.set_channel(channel_view::packed(taps.data(), n_antennas, n_antennas));
    engine.detect(view<const gr_complex>::packed(received.data(), 1, n_antennas), n_symbols,
                  output);

    int wrong = 0;
    for (std::size_t i = 0; i < sent.size(); ++i) {
        wrong += std::abs(found[i] - sent[i]) > 0.1F ? 1 : 0;
    }
    std::cout << "Symbols: " << sent.size() << " sent, " << wrong << " wrong\n";
    return wrong == 0 ? 0 : 1;
}
