// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "protocols/wifi/psdu_code.h"
#include "protocols/wifi/user.h"

#include <deque>

namespace gr::vblast::wifi {

// The MPDUs of each member, in a group's payload that may end early.
std::vector<psdu_contents>
split_group(const byte_vector& payload, const std::vector<user>& users, const user_group& group);

// The codes of the users who share carriers, as one. Its payload is their PSDUs, one after another,
// and it passes if all of them do. A user who has passed is not decoded again, and feeds its bits
// back as certain, so that the next pass cancels it for the others: successive interference
// cancellation by codeword (Varanasi and Guess, "Optimum Decision Feedback Multiuser Equalization
// with Successive Decoding Achieves the Total Capacity of the Gaussian Multiple-Access Channel").
class group_code : public codec
{
public:
    // Some member must have no refusal. The others are only interference.
    void set_group(const std::vector<user>& users, const user_group& group);
    // For the detector, by stream.
    const std::vector<std::string>& constellations() const { return d_constellations; }
    // A user who is alone needs nothing of this class but its own code.
    codec& simplest() { return d_is_alone ? static_cast<codec&>(d_members[0].code) : *this; }

    unsigned first_seed() const { return d_members.empty() ? 0 : d_members[0].code.seed(); }

    bool has_check() const override { return true; }
    verdict decode(const std::vector<float>& llr, byte_vector& payload) override;
    void salvage(const std::vector<float>& llr, byte_vector& payload) override;
    bool feed_back(const std::vector<float>& llr, std::vector<float>& extrinsic) override;
    std::size_t least_to_carry(std::size_t n_bytes) const override;
    std::size_t n_passed() const override;
    void recall(const byte_vector& payload) override;
    void clear_passed(std::vector<bool>& symbols) const override;
    void focus_on(const std::vector<bool>& symbols) override;

private:
    struct member {
        rate own;
        int first_stream = 0; // among the detector's
        std::size_t length = 0;
        psdu_code code;
        bool has_passed = false;
        bool is_certain = false; // and `extrinsic` says so
        std::vector<float> llr;
        std::vector<float> extrinsic;
        byte_vector psdu;
    };

    template <class Visit>
    void for_each_bit(const member& one, std::size_t n_llrs, const Visit& visit) const;
    void take_llr(const std::vector<float>& llr, member& one) const;

    std::deque<member> d_members;
    std::vector<std::string> d_constellations;
    int d_room = 1; // the LLRs of each point
    bool d_is_alone = true;
};

} // namespace gr::vblast::wifi
