// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/frame_rows.h"
#include "protocols/native/frame_encoder.h"
#include "protocols/native/frame_modulator.h"

#include <gnuradio/vblast/transmitter.h>

namespace gr::vblast {

struct transmitter::impl {
    impl(const frame_format& format, const transmitter_options& options)
        : layout(format),
          mode(transmit_mode(layout,
                             { options.constellation, options.code_rate, options.ldpc },
                             options.n_symbols)),
          encoder(layout),
          modulator(layout, options.level),
          points(format.n_tx)
    {
    }

    const frame_layout layout;
    const frame_info mode;
    frame_encoder encoder;
    frame_modulator modulator;
    std::vector<complex_vector> points; // of the last frame
};

transmitter::transmitter(const frame_format& format, const transmitter_options& options)
    : d_impl(std::make_unique<impl>(format, options))
{
}

transmitter::~transmitter() = default;

int transmitter::max_packet_len() const { return d_impl->mode.length; }

std::vector<complex_vector> transmitter::send(const byte_vector& packet, bool last)
{
    return send(packet, last, d_impl->mode.settings());
}

std::vector<complex_vector>
transmitter::send(const byte_vector& packet, bool last, const link_settings& settings)
{
    std::vector<complex_vector> frame(d_impl->layout.format.n_tx);
    send_into(memory_in(frame), packet, last, settings);
    return frame;
}

void transmitter::send_into(const frame_memory& memory,
                            const byte_vector& packet,
                            bool last,
                            const link_settings& settings)
{
    const frame_layout& layout = d_impl->layout;
    const frame_info mode = transmit_mode(layout, settings, d_impl->mode.n_symbols);
    std::vector<complex_vector>& points = d_impl->points;
    d_impl->encoder.encode(packet, last, mode, memory_in(points));
    d_impl->modulator.frame(points, memory);
}

} // namespace gr::vblast
