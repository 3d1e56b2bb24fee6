// SPDX-License-Identifier: GPL-3.0-or-later
#include "protocols/native/native_protocol.h"

#include "phy/frame_rows.h"

namespace gr::vblast {

native_protocol::native_protocol(std::shared_ptr<const frame_layout> layout,
                                 const frame_info& agreed)
    : d_layout(std::move(layout)), d_info(agreed), d_header(*d_layout), d_payload(*d_layout)
{
}

std::unique_ptr<protocol> native_protocol::clone() const
{
    return std::make_unique<native_protocol>(d_layout, d_info);
}

field native_protocol::next_field()
{
    field next;
    if (!d_last) {
        next.training = &d_layout->known.training;
    } else if (d_last == field::kind::training && d_layout->format.header) {
        next = { field::kind::header,
                 nullptr,
                 &d_layout->carriers,
                 d_layout->place_of(0),
                 d_layout->n_header_symbols,
                 0,
                 {} };
    } else {
        const int first = d_layout->n_header_symbols;
        next = { field::kind::data,
                 nullptr,
                 &d_layout->carriers,
                 d_layout->place_of(first),
                 d_info.n_symbols,
                 first,
                 constellation_names.at(d_info.constellations[0]) };
        if (!d_info.is_uniform()) {
            next.stream_constellations = d_info.names();
        }
        d_payload.set_frame(d_info);
    }
    d_last = next.what;
    return next;
}

bool native_protocol::read_header(const complex_vector& soft, complex_vector& points)
{
    const std::optional<frame_info> info = d_header.decode(soft);
    if (info) {
        d_info = *info;
        points = d_header.encode(d_info);
    }
    return info.has_value();
}

replica native_protocol::remake(const std::any& contents, const byte_vector& payload)
{
    const auto& said = std::any_cast<const frame_contents&>(contents);
    frame_info info({ d_layout->format, { said.constellation, said.code_rate, said.ldpc } });
    info.length = said.length;
    info.sequence = said.sequence.value_or(0);
    info.last = said.last;
    info.n_symbols = said.n_symbols;
    if (!d_encoder) {
        d_encoder.emplace(*d_layout);
        d_modulator.emplace(*d_layout, 1.0F);
    }
    std::vector<complex_vector> points(d_layout->format.n_tx);
    d_encoder->encode_as(info, payload, memory_in(points));
    replica made{ std::vector<complex_vector>(points.size()) };
    d_modulator->frame(points, memory_in(made.streams));
    return made;
}

} // namespace gr::vblast
