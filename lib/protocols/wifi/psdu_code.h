// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/coding/codec.h"
#include "protocols/wifi/ampdu.h"
#include "protocols/wifi/channel_code.h"

namespace gr::vblast::wifi {

// The MPDUs of a PSDU: one, or those of an A-MPDU.
psdu_contents split_psdu(const byte_vector& psdu, const wifi_mode& mode);

// Between a PSDU and the bits of the data field. It passes if all its MPDUs do.
class psdu_code : public codec
{
public:
    void set_frame(const rate& own, const data_size& size);

    // `service` is the second byte of the service field.
    const byte_vector& encode(const byte_vector& psdu, unsigned seed, unsigned service);

    bool has_check() const override { return true; }
    // An MPDU that passed in an earlier call for the same frame is kept.
    verdict decode(const std::vector<float>& llr, byte_vector& payload) override;
    void salvage(const std::vector<float>& llr, byte_vector& payload) override;
    bool feed_back(const std::vector<float>& llr, std::vector<float>& extrinsic) override;
    std::size_t n_passed() const override;
    void recall(const byte_vector& payload) override;
    void clear_passed(std::vector<bool>& symbols) const override;
    void focus_on(const std::vector<bool>& symbols) override { d_code.focus_on(symbols); }
    // Of the last decode(), as encode() takes them.
    unsigned seed() const { return d_seed; }
    unsigned service() const { return d_service; }
    // For a PSDU that has passed: puts the bits that were sent into what feed_back() gave.
    void make_certain(std::vector<float>& extrinsic);

private:
    rate d_rate;
    data_size d_size;
    channel_code d_code;
    unsigned d_seed = 0;
    unsigned d_service = 0;
    byte_vector d_earlier;
    psdu_contents d_earlier_contents;
};

} // namespace gr::vblast::wifi
