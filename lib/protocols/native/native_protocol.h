// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/protocol.h"
#include "protocols/native/frame_encoder.h"
#include "protocols/native/frame_modulator.h"

namespace gr::vblast {

// The frames of a frame_format: training, perhaps a header, and data. Its contents() is a
// frame_contents.
class native_protocol : public protocol
{
public:
    // `agreed` stands in for the header in a format that has none.
    native_protocol(std::shared_ptr<const frame_layout> layout, const frame_info& agreed);

    std::unique_ptr<protocol> clone() const override;
    const known_part& known() const override { return d_layout->known; }

    void start_frame() override { d_last.reset(); }
    field next_field() override;
    bool read_header(const complex_vector& soft, complex_vector& points) override;

    codec& data_codec() override { return d_payload; }
    std::any contents() const override { return d_info.describe(*d_layout); }
    replica remake(const std::any& contents, const byte_vector& payload) override;

private:
    std::shared_ptr<const frame_layout> d_layout;
    frame_info d_info;
    header_code d_header;
    payload_code d_payload;
    std::optional<field::kind> d_last;
    std::optional<frame_encoder> d_encoder; // these two are made by the first remake()
    std::optional<frame_modulator> d_modulator;
};

} // namespace gr::vblast
