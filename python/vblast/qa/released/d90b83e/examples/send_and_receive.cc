// SPDX-License-Identifier: GPL-3.0-or-later
// Packets through the transmitter, a made-up 2x2 channel and the receiver, with no flowgraph.

#include <gnuradio/vblast/receiver.h>
#include <gnuradio/vblast/transmitter.h>

#include <iostream>
#include <random>

int main()
{
    using namespace gr::vblast;
    const frame_format format = preset_format("default", 2);
    transmitter_options options;
    options.constellation = "qam16";
    transmitter tx(format, options);
    receiver rx(format, 2);

    std::mt19937 random(1);
    std::normal_distribution<float> noise(0, 0.005F);
    for (const std::string text : { "Hello, MIMO", "on two streams" }) {
        const auto sent = tx.send({ text.begin(), text.end() });
        auto heard = sent;
        for (std::size_t i = 0; i < sent[0].size(); ++i) {
            heard[0][i] = sent[0][i] + 0.5F * sent[1][i] + gr_complex(noise(random), noise(random));
            heard[1][i] = 0.3F * sent[0][i] - sent[1][i] + gr_complex(noise(random), noise(random));
        }
        rx.add({ heard[0].data(), heard[1].data() }, heard[0].size());
    }
    rx.finish();

    while (const auto frame = rx.next()) {
        if (frame->status == frame_status::good) {
            std::cout << "Packet " << frame->contents->sequence.value_or(0)
                      << " says: " << std::string(frame->payload.begin(), frame->payload.end())
                      << " (SNR " << frame->measured.snr_db << " dB)\n";
        }
    }
}
