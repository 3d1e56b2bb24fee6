// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/protocol.h"
#include "protocols/wifi/frame_remaker.h"
#include "protocols/wifi/group_code.h"
#include "protocols/wifi/he/header_reader.h"
#include "protocols/wifi/layouts.h"
#include "protocols/wifi/signal_code.h"
#include "protocols/wifi/vht_signal_b_code.h"

namespace gr::vblast::wifi {

// The users of one of the core's parts.
struct frame_part {
    user_group group;
    const carrier_plan* carriers;
};

// What a frame's protocol::contents() holds.
struct frame_description {
    announcement said;
    // Where its channel was estimated: the frame's own band, or all if it was refused before that.
    band where{};
    const layout* trained = nullptr; // null in the latter case, and in HE
    // Of a frame with users: the groups that were decoded, or else one that was only trained on.
    std::vector<frame_part> parts = {};
    free_bits chosen = {};
};

// Legacy, HT-mixed, VHT and HE frames, on any of the channels within the bandwidth.
class wifi_protocol : public protocol
{
public:
    wifi_protocol(std::shared_ptr<layouts> all, int n_rx);

    std::unique_ptr<protocol> clone() const override;
    const known_part& known() const override { return d_layouts->known; }

    void start_frame() override { d_next = step::legacy_training; }
    field next_field() override;
    bool read_header(const complex_vector& soft, complex_vector& points) override;

    void follow(const earlier_frame& earlier, std::int64_t start) override;
    int n_parts() const override { return std::max(static_cast<int>(d_frame.parts.size()), 1); }
    void select_part(int part) override;

    codec& data_codec() override
    {
        return d_frame.parts.empty() ? d_code : d_group_codes[d_part].simplest();
    }
    std::any contents() const override;
    std::int64_t announced_length() const override;
    replica remake(const std::any& contents, const byte_vector& payload) override;

private:
    enum class step {
        legacy_training,
        legacy_signal,
        greenfield_signal, // its second symbol
        later_signal,      // or what turns out to be legacy data
        he_signals,
        own_training,
        data,
        // Of frames with users.
        vht_signal_b,
        unit_training,
        group_data,
    };

    field signal_field(int first, int n_symbols) const;
    field own_training();
    field data_field();
    void duplicate(const complex_vector& own, complex_vector& points) const;
    void find_channel(const complex_vector& soft);
    bool read_first_signal(const complex_vector& combined);
    bool read_later_signal(const complex_vector& soft, const complex_vector& combined);
    bool accept(const std::optional<announcement>& said);

    // These are in user_fields.cc.
    field start_users();
    void plan_parts(int n_training);
    field vht_signal_b_field();
    void read_vht_signal_b(const complex_vector& soft);
    field unit_training();
    field group_data();
    int he_samples(int ticks) const;

    std::shared_ptr<layouts> d_layouts;
    int d_n_rx;
    signal_code d_signal_code;
    psdu_code d_code;
    he::header_reader d_he;
    vht_signal_b_code d_signal_b_code;
    std::deque<group_code> d_group_codes; // by part
    frame_remaker d_remaker;

    step d_next = step::legacy_training;
    frame_description d_frame;
    int d_part = 0;
    int d_channel = 0;           // the strongest
    complex_vector d_first_soft; // of the first symbol
    std::uint64_t d_legacy_bits = 0;
    float d_legacy_agreement = 0;
    complex_vector d_points; // of the signal field that was last read, on one channel
};

} // namespace gr::vblast::wifi
