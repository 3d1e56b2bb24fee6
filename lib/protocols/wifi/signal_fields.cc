// SPDX-License-Identifier: GPL-3.0-or-later
#include "protocols/wifi/signal_fields.h"

#include "protocols/wifi/bit_fields.h"

#include <algorithm>
#include <array>

namespace gr::vblast::wifi {
namespace {

namespace l_sig {
constexpr bit_field rate{ 0, 4 }, reserved{ 4, 1 }, length{ 5, 12 }, parity{ 17, 1 };
constexpr std::array rates = { 11, 15, 10, 14, 9, 13, 8, 12 };
} // namespace l_sig

namespace ht_sig {
constexpr bit_field mcs{ 0, 7 }, is_wide{ 7, 1 }, length{ 8, 16 }, smoothing{ 24, 1 },
    not_sounding{ 25, 1 }, reserved{ 26, 1 }, ampdu{ 27, 1 }, stbc{ 28, 2 }, ldpc{ 30, 1 },
    short_guard{ 31, 1 }, extra_streams{ 32, 2 };
} // namespace ht_sig

namespace vht_sig {
constexpr bit_field width{ 0, 2 }, stbc{ 3, 1 }, group_id{ 4, 6 }, n_sts{ 10, 3 },
    partial_aid{ 13, 9 }, short_guard{ 24, 1 }, one_fewer{ 25, 1 }, ldpc{ 26, 1 }, extra{ 27, 1 },
    mcs{ 28, 4 }, beamformed{ 32, 1 };
constexpr std::uint64_t reserved = 1ULL << 2 | 1ULL << 23 | 1ULL << 33;
constexpr int to_station = 63; // the group of a single user; 0 is to an access point
constexpr int most_users = 4;
constexpr bit_field user_streams(int position) { return { 10 + 3 * position, 3 }; }
constexpr bit_field user_ldpc(int position)
{
    return position == 0 ? ldpc : bit_field{ 27 + position, 1 };
}
// It follows the length in a user's VHT-SIG-B.
bit_field user_mcs(int bandwidth)
{
    return { std::array{ 16, 17, 19, 19 }.at(width_index(bandwidth)), 4 };
}
} // namespace vht_sig

constexpr bit_field crc{ 34, 8 };

std::uint64_t with_crc(std::uint64_t bits) { return bits | crc(crc8(bits, crc.first)); }
bool passes_crc(std::uint64_t bits)
{
    return crc.in(bits) == static_cast<int>(crc8(bits, crc.first));
}

std::optional<announcement> refused(announcement said, const char* cause)
{
    said.refusal = cause;
    return said;
}

// An unknown mode, for as long as the legacy field says.
announcement following(const announcement& legacy, const char* format)
{
    announcement said;
    said.mode = { format, -1, -1, -1, false, false, 0, false };
    said.size.length = -1;
    said.legacy_length = legacy.legacy_length;
    said.time = legacy.time;
    return said;
}

announcement parse_ht(std::uint64_t bits, announcement said)
{
    wifi_mode& mode = said.mode;
    mode.mcs = ht_sig::mcs.in(bits);
    mode.streams = mode.mcs < 32 ? mode.mcs / 8 + 1 : -1;
    mode.bandwidth = ht_sig::is_wide.is_set(bits) ? 40 : 20;
    mode.short_guard = ht_sig::short_guard.is_set(bits);
    mode.ldpc = ht_sig::ldpc.is_set(bits);
    mode.stbc = ht_sig::stbc.in(bits);
    mode.ampdu = ht_sig::ampdu.is_set(bits);
    said.size.length = ht_sig::length.in(bits);
    said.may_smooth = ht_sig::smoothing.is_set(bits);
    said.n_extra_training = n_training_symbols(ht_sig::extra_streams.in(bits));
    return said;
}

int vht_symbols_in(std::uint64_t bits, int time_left)
{
    return vht_sig::short_guard.is_set(bits) ? time_left * 10 / 36 - vht_sig::one_fewer.in(bits)
                                             : time_left / 4;
}

// The users' rates follow in VHT-SIG-B.
std::optional<announcement> read_vht_users(std::uint64_t bits, announcement said)
{
    said.mode.streams = 0;
    for (int position = 0; position < vht_sig::most_users; ++position) {
        user own;
        own.mode = said.mode;
        own.mode.streams = vht_sig::user_streams(position).in(bits);
        own.mode.ldpc = vht_sig::user_ldpc(position).is_set(bits);
        own.station = position;
        own.first_stream = said.mode.streams;
        said.mode.streams += own.mode.streams;
        if (own.mode.streams > 0) {
            said.users.push_back(std::move(own));
        }
    }
    if (said.mode.streams > most_streams || said.users.empty() || vht_sig::stbc.is_set(bits)) {
        said.users.clear();
        return refused(said, "mode");
    }
    said.size.n_symbols = vht_symbols_in(bits, said.time - vht_preamble_time(said.mode.streams));
    said.size.has_extra = vht_sig::extra.is_set(bits);
    return said.size.n_symbols > 0 ? std::optional(said) : std::nullopt;
}

std::uint64_t with_parity(std::uint64_t bits)
{
    return bits | l_sig::parity(__builtin_parityll(bits));
}

std::uint64_t vht_common_bits(const wifi_mode& mode, int n_symbols, bool has_extra)
{
    return vht_sig::reserved | vht_sig::width(width_index(mode.bandwidth)) |
           vht_sig::short_guard(mode.short_guard) |
           vht_sig::one_fewer(mode.short_guard && n_symbols % 10 == 9) | vht_sig::extra(has_extra);
}

} // namespace

std::optional<announcement> read_legacy_signal(std::uint64_t bits)
{
    const auto* found = std::find(l_sig::rates.begin(), l_sig::rates.end(), l_sig::rate.in(bits));
    const int length = l_sig::length.in(bits);
    if (found == l_sig::rates.end() || l_sig::reserved.is_set(bits) || length == 0 ||
        __builtin_parityll(bits & ((1U << legacy_signal_bits) - 1)) != 0) {
        return std::nullopt;
    }
    announcement said;
    said.mode.format = "legacy";
    said.mode.mcs = static_cast<int>(found - l_sig::rates.begin());
    said.mode.streams = 1;
    const rate own(said.mode);
    said.size = data_size::for_length(own, length);
    said.legacy_length = length;
    said.time = said.size.frame_time(own);
    return said;
}

// The legacy field may claim more time than the frame takes, to protect the reply.
std::optional<announcement> read_ht_signal(std::uint64_t bits, const announcement& legacy)
{
    announcement said = parse_ht(bits, following(legacy, "ht"));
    if (!passes_crc(bits)) {
        return std::nullopt;
    }
    if (!fault_of(said.mode).empty()) {
        return refused(said, "mode");
    }
    const rate own(said.mode);
    if (said.size.length > 0) {
        said.size = data_size::for_length(own, said.size.length);
    }
    said.time = said.size.frame_time(own) + 4 * said.n_extra_training;
    return said.time <= legacy.time + 4 ? std::optional(said) : std::nullopt;
}

std::optional<announcement> read_greenfield_signal(std::uint64_t bits)
{
    announcement said = parse_ht(bits, following({}, "ht"));
    if (!passes_crc(bits)) {
        return std::nullopt;
    }
    if (fault_of(said.mode).empty()) { // the preamble is 12 microseconds shorter
        const rate own(said.mode);
        said.time =
            std::min(data_size::for_length(own, said.size.length).frame_time(own) - 12, 10000);
    }
    said.mode.format = "greenfield";
    return refused(said, "greenfield");
}

std::optional<announcement> read_vht_signal(std::uint64_t bits, const announcement& legacy)
{
    if (!passes_crc(bits)) {
        return std::nullopt;
    }
    announcement said = following(legacy, "vht");
    wifi_mode& mode = said.mode;
    mode.bandwidth = 20 << vht_sig::width.in(bits);
    mode.short_guard = vht_sig::short_guard.is_set(bits);
    mode.ampdu = true;
    said.group_id = vht_sig::group_id.in(bits);
    if (said.group_id != 0 && said.group_id != vht_sig::to_station) {
        return read_vht_users(bits, said);
    }
    const int n_sts = vht_sig::n_sts.in(bits) + 1;
    mode.stbc = vht_sig::stbc.is_set(bits) ? n_sts / 2 : 0;
    mode.streams = n_sts - mode.stbc;
    mode.mcs = vht_sig::mcs.in(bits);
    mode.ldpc = vht_sig::ldpc.is_set(bits);
    said.partial_aid = vht_sig::partial_aid.in(bits);
    said.may_smooth = !vht_sig::beamformed.is_set(bits);
    if (!fault_of(mode).empty() || (vht_sig::stbc.is_set(bits) && n_sts % 2 != 0)) {
        return refused(said, "mode");
    }
    const rate own(mode);
    const int time_left = legacy.time - own.preamble_time();
    if (time_left == 0) {
        said.size = {};
        return said;
    }
    const std::optional<data_size> size = data_size::for_vht_symbols(
        own, vht_symbols_in(bits, time_left), mode.ldpc && vht_sig::extra.is_set(bits));
    if (!size) {
        return std::nullopt;
    }
    said.size = *size;
    return said;
}

// 802.11ax makes the length no multiple of 3, and 802.11be makes it one.
announcement later_standard(const announcement& legacy)
{
    const bool is_he = legacy.legacy_length % 3 != 0;
    announcement said = following(legacy, is_he ? "he" : "eht");
    said.refusal = is_he ? "" : "802.11be";
    said.time = 20 + 4 * divide_up(legacy.legacy_length + 3, 3);
    return said;
}

// Data starts with seven bits that set the scrambler, and nine zeros that show its sequence. The
// last of those are left out, since the decoder forces a tail on the symbol, which may change them.
bool may_be_data(std::uint64_t bits)
{
    constexpr int n_compared = 12;
    scrambler sequence(bits & 127);
    for (int i = 0; i < n_compared; ++i) {
        if (sequence.next() != (bits >> i & 1)) {
            return false;
        }
    }
    return true;
}

// Only the service field of the data has its CRC.
void read_vht_user_signal(std::uint64_t bits, const announcement& said, user& own)
{
    own.mode.mcs = vht_sig::user_mcs(own.mode.bandwidth).in(bits);
    own.fit({ said.size.n_symbols, 4, said.size.has_extra });
    own.refusal = own.refusal.empty() ? "" : "header";
}

std::uint64_t legacy_signal(int length)
{
    return with_parity(l_sig::rate(l_sig::rates[0]) | l_sig::length(length));
}

// The later formats claim 6 Mb/s, and a length that takes as long as they do.
std::uint64_t legacy_signal(const rate& own, const data_size& size)
{
    if (own.kind != format::legacy) {
        return legacy_signal(legacy_length_for(size.frame_time(own)));
    }
    return with_parity(l_sig::rate(l_sig::rates.at(own.mode.mcs)) | l_sig::length(size.length));
}

std::uint64_t ht_signal(const rate& own, const data_size& size, bool may_smooth)
{
    const wifi_mode& mode = own.mode;
    return with_crc(ht_sig::mcs(mode.mcs) | ht_sig::is_wide(mode.bandwidth == 40) |
                    ht_sig::length(size.length) | ht_sig::smoothing(may_smooth) |
                    ht_sig::not_sounding(1) | ht_sig::reserved(1) | ht_sig::ampdu(mode.ampdu) |
                    ht_sig::stbc(mode.stbc) | ht_sig::ldpc(mode.ldpc) |
                    ht_sig::short_guard(mode.short_guard));
}

std::uint64_t vht_signal_a(const rate& own, const data_size& size)
{
    const wifi_mode& mode = own.mode;
    return with_crc(vht_common_bits(mode, size.n_symbols, size.has_extra) |
                    vht_sig::stbc(mode.stbc > 0) | vht_sig::group_id(vht_sig::to_station) |
                    vht_sig::n_sts(own.n_sts() - 1) | vht_sig::ldpc(mode.ldpc) |
                    vht_sig::mcs(mode.mcs));
}

// The group is the first that has several users. Bits that only a single user has are reserved
// ones.
std::uint64_t vht_signal_a(const std::vector<user>& users, const data_end& end)
{
    std::uint64_t bits = vht_common_bits(users.at(0).mode, end.n_symbols, end.has_extra) |
                         vht_sig::group_id(1) | vht_sig::mcs(8) | vht_sig::beamformed(1);
    for (int position = 0; position < vht_sig::most_users; ++position) {
        const bool is_there = position < static_cast<int>(users.size());
        bits |= vht_sig::user_streams(position)(is_there ? users[position].mode.streams : 0) |
                vht_sig::user_ldpc(position)(!is_there || users[position].mode.ldpc);
    }
    return with_crc(bits);
}

// The length in words of four bytes, and then the MCS or reserved ones.
vht_signal_b::vht_signal_b(int bandwidth, int length, std::optional<int> mcs)
    : n_bits(vht_sig::user_mcs(bandwidth).first + vht_sig::user_mcs(bandwidth).count),
      bits(divide_up(length, 4) |
           (mcs ? vht_sig::user_mcs(bandwidth)(*mcs)
                : (1U << n_bits) - (1U << std::array{ 17, 19, 21, 21 }.at(width_index(bandwidth)))))
{
}

} // namespace gr::vblast::wifi
