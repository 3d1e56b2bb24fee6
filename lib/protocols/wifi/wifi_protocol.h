// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/protocol.h"
#include "protocols/wifi/frame_remaker.h"
#include "protocols/wifi/layouts.h"
#include "protocols/wifi/psdu_code.h"
#include "protocols/wifi/signal_code.h"
#include "protocols/wifi/signal_fields.h"

namespace gr::vblast::wifi {

// What a frame's protocol::contents() holds.
struct frame_description {
    announcement said;
    // Where its channel was estimated: the frame's own band, or all if it was refused before that.
    band where{};
    const layout* trained = nullptr; // null in the latter case
    free_bits chosen = {};
};

// Legacy, HT-mixed and single-user VHT frames, on any of the channels within the bandwidth.
class wifi_protocol : public protocol
{
public:
    wifi_protocol(std::shared_ptr<layouts> all, int n_rx);

    std::unique_ptr<protocol> clone() const override;
    const known_part& known() const override { return d_layouts->known; }

    void start_frame() override { d_next = step::legacy_training; }
    field next_field() override;
    bool read_header(const complex_vector& soft, complex_vector& points) override;

    codec& data_codec() override { return d_code; }
    std::any contents() const override;
    std::int64_t announced_length() const override;
    replica remake(const std::any& contents, const byte_vector& payload) override;

private:
    enum class step {
        legacy_training,
        legacy_signal,
        greenfield_signal, // its second symbol
        later_signal,      // or what turns out to be legacy data
        own_training,
        data,
    };

    field signal_field(int first, int n_symbols) const;
    field own_training();
    field data_field();
    complex_vector combine(const complex_vector& soft) const;
    void duplicate(const complex_vector& own, complex_vector& points) const;
    void find_channel(const complex_vector& soft);
    bool read_first_signal(const complex_vector& combined);
    bool read_later_signal(const complex_vector& combined);
    bool accept(const std::optional<announcement>& said);

    std::shared_ptr<layouts> d_layouts;
    int d_n_rx;
    signal_code d_signal_code;
    psdu_code d_code;
    frame_remaker d_remaker;

    step d_next = step::legacy_training;
    frame_description d_frame;
    int d_channel = 0;           // the strongest
    complex_vector d_first_soft; // of the first symbol
    std::uint64_t d_legacy_bits = 0;
    complex_vector d_points; // of the signal field that was last read, on one channel
};

} // namespace gr::vblast::wifi
