// SPDX-License-Identifier: GPL-3.0-or-later
#include "protocols/wifi/group_code.h"

#include <functional>
#include <utility>

namespace gr::vblast::wifi {

std::vector<psdu_contents>
split_group(const byte_vector& payload, const std::vector<user>& users, const user_group& group)
{
    std::vector<psdu_contents> all;
    std::size_t first = 0;
    for (const int index : group.members) {
        const user& own = users[index];
        const std::size_t end =
            std::min(first + (own.refusal.empty() ? own.size.length : 0), payload.size());
        all.push_back(split_psdu({ payload.data() + first, payload.data() + end }, own.mode));
        for (mpdu_place& mpdu : all.back().mpdus) {
            mpdu.first += first;
        }
        first = end;
    }
    return all;
}

void group_code::set_group(const std::vector<user>& users, const user_group& group)
{
    // A user whose points are not known is taken to send these, which are dense enough to pass for
    // any.
    static const rate unknown(wifi_mode{ "vht", 8 });
    d_is_alone = group.members.size() == 1;
    d_constellations.clear();
    d_room = 1;
    std::size_t count = 0;
    for (const int index : group.members) {
        const user& about = users[index];
        const rate own = about.refusal.empty() ? rate(about.mode) : unknown;
        if (about.refusal.empty()) {
            member& one =
                count++ < d_members.size() ? d_members[count - 1] : d_members.emplace_back();
            one.own = own;
            one.first_stream = static_cast<int>(d_constellations.size());
            one.length = about.size.length;
            one.code.set_frame(own, about.size);
            one.has_passed = one.is_certain = false;
        }
        d_constellations.insert(d_constellations.end(), about.mode.streams, own.constellation());
        d_room = std::max(d_room, own.point_bits);
    }
    d_members.resize(count);
}

// Calls visit(index among the user's LLRs, index among all).
template <class Visit>
void group_code::for_each_bit(const member& one, std::size_t n_llrs, const Visit& visit) const
{
    const std::size_t per_stream = static_cast<std::size_t>(one.own.n_carriers) * d_room;
    std::size_t next = 0;
    for (std::size_t first = one.first_stream * per_stream; first < n_llrs;
         first += d_constellations.size() * per_stream) {
        for (std::size_t point = first; point < first + one.own.n_streams * per_stream;
             point += d_room) {
            for (int bit = 0; bit < one.own.point_bits; ++bit) {
                visit(next++, point + bit);
            }
        }
    }
}

void group_code::take_llr(const std::vector<float>& llr, member& one) const
{
    const std::size_t n_symbols =
        llr.size() / (d_constellations.size() * one.own.n_carriers * d_room);
    one.llr.resize(n_symbols * one.own.sent_bits());
    for_each_bit(one, llr.size(),
                 [to = one.llr.data(), from = llr.data()](std::size_t own, std::size_t all) {
                     to[own] = from[all];
                 });
}

verdict group_code::decode(const std::vector<float>& llr, byte_vector& payload)
{
    payload.clear();
    bool have_passed = true;
    for (member& one : d_members) {
        if (!one.has_passed) {
            take_llr(llr, one);
            one.has_passed = one.code.decode(one.llr, one.psdu) == verdict::passed;
        }
        have_passed = have_passed && one.has_passed;
        payload.insert(payload.end(), one.psdu.begin(), one.psdu.end());
    }
    return have_passed ? verdict::passed : verdict::failed;
}

// Zeros keep the next user's bytes in their place.
void group_code::salvage(const std::vector<float>& llr, byte_vector& payload)
{
    payload.clear();
    std::size_t first = 0;
    for (member& one : d_members) {
        take_llr(llr, one);
        one.code.salvage(one.llr, one.psdu);
        payload.resize(first);
        payload.insert(payload.end(), one.psdu.begin(), one.psdu.end());
        first += one.length;
    }
}

bool group_code::feed_back(const std::vector<float>& llr, std::vector<float>& extrinsic)
{
    extrinsic.assign(llr.size(), 0);
    for (member& one : d_members) {
        if (!one.is_certain) {
            one.code.feed_back(one.llr, one.extrinsic);
        }
        if (one.has_passed && !std::exchange(one.is_certain, true)) {
            one.code.make_certain(one.extrinsic);
        }
        for_each_bit(one, llr.size(),
                     [to = extrinsic.data(), from = one.extrinsic.data()](
                         std::size_t own, std::size_t all) { to[all] = from[own]; });
    }
    return true;
}

// Those who have passed, and the shortest of the rest.
std::size_t group_code::least_to_carry(std::size_t n_bytes) const
{
    std::size_t passed = 0;
    std::size_t shortest = n_bytes;
    for (const member& one : d_members) {
        passed += one.has_passed ? one.length : 0;
        shortest = one.has_passed ? shortest : std::min(shortest, one.length);
    }
    return std::min(passed + shortest, n_bytes);
}

std::size_t group_code::n_passed() const
{
    std::size_t sum = 0;
    for (const member& one : d_members) {
        sum += one.code.n_passed();
    }
    return sum;
}

void group_code::recall(const byte_vector& payload)
{
    std::size_t first = 0;
    for (member& one : d_members) {
        if (first + one.length <= payload.size()) {
            one.code.recall({ payload.data() + first, payload.data() + first + one.length });
        }
        first += one.length;
    }
}

void group_code::clear_passed(std::vector<bool>& symbols) const
{
    std::vector<bool> failed(symbols.size());
    for (const member& one : d_members) {
        if (!one.has_passed) {
            std::vector<bool> own = symbols;
            one.code.clear_passed(own);
            std::transform(own.begin(), own.end(), failed.begin(), failed.begin(),
                           std::logical_or());
        }
    }
    if (std::find(failed.begin(), failed.end(), true) != failed.end()) {
        symbols = std::move(failed);
    }
}

void group_code::focus_on(const std::vector<bool>& symbols)
{
    for (member& one : d_members) {
        one.code.focus_on(symbols);
    }
}

} // namespace gr::vblast::wifi
