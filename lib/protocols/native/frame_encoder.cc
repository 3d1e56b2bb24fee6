// SPDX-License-Identifier: GPL-3.0-or-later
#include "protocols/native/frame_encoder.h"

#include "detector/arguments.h"
#include "phy/ofdm/mapper.h"

namespace gr::vblast {

frame_info transmit_mode(const frame_layout& layout, const link_settings& settings, int n_symbols)
{
    frame_info mode({ layout.format, settings });
    mode.length = max_payload_bytes;
    if (n_symbols != 0) {
        if (layout.format.header) {
            refuse("n_symbols is for formats without a header; leave it at 0");
        }
        mode.fill(layout, n_symbols);
        mode.length = std::min(mode.length, max_payload_bytes);
    }
    return mode;
}

void check_packet_len(std::uint64_t length, const frame_info& mode)
{
    if (length < 1 || length > static_cast<std::uint64_t>(mode.length)) {
        refuse("a packet is not sent: it has ", length, " bytes, and a frame takes 1 to ",
               mode.length);
    }
}

void frame_encoder::encode(const byte_vector& packet,
                           bool last,
                           const frame_info& mode,
                           const frame_memory& memory)
{
    check_packet_len(packet.size(), mode);
    frame_info info = mode;
    info.length = static_cast<int>(packet.size());
    info.n_symbols = info.symbols_needed(d_layout);
    if (d_layout.format.header) {
        info.sequence = d_sequence++ & 0xffffff;
        info.last = last;
    } else {
        info.fill(d_layout, mode.n_symbols != 0 ? mode.n_symbols : info.n_symbols);
    }
    encode_as(info, packet, memory);
}

void frame_encoder::encode_as(const frame_info& info,
                              const byte_vector& packet,
                              const frame_memory& memory)
{
    d_points = memory(static_cast<std::size_t>(d_layout.n_header_symbols + info.n_symbols) *
                      d_layout.n_data());
    map_header(info);
    d_payload.set_frame(info);
    map_payload(d_payload.encode(packet), info);
}

void frame_encoder::map_header(const frame_info& info)
{
    const complex_vector header = d_header.encode(info);
    for (gr_complex* points : d_points) {
        std::fill_n(points, d_layout.n_header_symbols * d_layout.n_data(), 0);
        auto next = header.begin();
        for (int symbol = 0; symbol < d_layout.n_header_symbols; ++symbol) {
            for (const int cell : d_layout.carriers.data_cells(symbol)) {
                points[symbol * d_layout.n_data() + cell] = *next++;
            }
        }
    }
}

void frame_encoder::map_payload(const byte_vector& bits, const frame_info& info)
{
    const int n_data = d_layout.n_data();
    const int stride = info.most_bits();
    const std::uint8_t* labels = bits.data();
    for (int symbol = 0; symbol < info.n_symbols; ++symbol) {
        const int index = d_layout.n_header_symbols + symbol;
        const std::vector<int>& pilots = d_layout.carriers.pattern_of(index).pilots;
        for (int tx = 0; tx < d_layout.format.n_tx; ++tx, labels += n_data * stride) {
            gr_complex* points = &d_points[tx][index * n_data];
            if (info.bits(tx) == 0) {
                std::fill_n(points, n_data, 0);
                continue;
            }
            map_bits(labels, info.bits(tx), stride, points, n_data);
            for (const int cell : pilots) {
                if (cell < n_data) {
                    points[cell] = 0;
                }
            }
        }
    }
}

} // namespace gr::vblast
