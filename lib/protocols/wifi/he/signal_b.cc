// SPDX-License-Identifier: GPL-3.0-or-later
#include "protocols/wifi/he/signal_b.h"

#include "detector/arguments.h"
#include "protocols/wifi/bit_fields.h"

#include <algorithm>
#include <array>
#include <numeric>
#include <utility>

namespace gr::vblast::wifi::he {
namespace {

constexpr int user_bits = 21;
constexpr int check_bits = 10; // a CRC and a tail end the common field, and each pair of users
constexpr int most_users = 8;  // of one unit, and their most streams

namespace user_field {
constexpr bit_field station{ 0, 11 }, n_sts{ 11, 3 }, beamformed{ 14, 1 }, configuration{ 11, 4 },
    mcs{ 15, 4 }, dcm{ 19, 1 }, ldpc{ 20, 1 };
} // namespace user_field

// A unit for each user field, in their order.
using unit_list = std::vector<resource_unit>;

// Each half of a 20 MHz channel has a 106-tone unit, or two places that hold 52 tones or twice 26.
struct half_split {
    int n_users_of_106;
    int places_of_52 = 0; // as two bits, the higher one for the lower place
};

unit_list small_units(half_split lower, bool has_middle, half_split upper, int channel, int width)
{
    const int first_26 = 9 * channel + (width == 80 && channel >= 2 ? 2 : 1);
    unit_list units;
    for (const int side : { 0, 1 }) {
        const half_split& own = side == 0 ? lower : upper;
        if (side == 1 && has_middle) {
            units.push_back({ 26, first_26 + 4 });
        }
        units.insert(units.end(), own.n_users_of_106, { 106, 2 * channel + side + 1 });
        for (int place = 0; place < 2 && own.n_users_of_106 == 0; ++place) {
            if ((own.places_of_52 >> (1 - place) & 1) != 0) {
                units.push_back({ 52, 4 * channel + 2 * side + place + 1 });
            } else {
                units.push_back({ 26, first_26 + 5 * side + 2 * place });
                units.push_back({ 26, first_26 + 5 * side + 2 * place + 1 });
            }
        }
    }
    return units;
}

// The RU Allocation subfield of one 20 MHz channel (Table 27-26). None if it is reserved, or too
// wide.
std::optional<unit_list> units_of(int code, int channel, int width)
{
    const auto split = [&](half_split lower, bool has_middle, half_split upper) {
        return small_units(lower, has_middle, upper, channel, width);
    };
    const half_split shared{ code % 8 + 1 };
    const half_split two_of_52{ 0, 3 };
    if (code < 16) {
        return split({ 0, code / 4 }, true, { 0, code % 4 });
    }
    if (code < 32) {
        return code < 24 ? split(two_of_52, false, shared) : split(shared, false, two_of_52);
    }
    if (code < 96) {
        const half_split small{ 0, code / 8 % 4 };
        return code < 64 ? split(small, true, shared) : split(shared, true, small);
    }
    if (code < 112) {
        return split({ code / 4 % 4 + 1 }, false, { code % 4 + 1 });
    }
    if (code == 112) {
        return split(two_of_52, false, two_of_52);
    }
    if (code >= 128 && code < 192) {
        return split({ code / 8 % 8 + 1 }, true, shared);
    }
    // The rest are 242, 484 and 996 tones: from 113 with no user here, and from 192 with up to
    // eight.
    const int size = code < 128 ? code - 113 : (code - 192) / 8;
    if (size > width_index(width)) {
        return std::nullopt;
    }
    return unit_list(code < 128 ? 0 : code % 8 + 1,
                     { whole_tones(20 << size), (channel >> size) + 1 });
}

// Of one content channel. The unit in the middle of 80 MHz comes last in the first.
unit_list listed_units(const frame_shape& shape, int content)
{
    const int n = n_content_channels(shape);
    if (shape.n_compressed > 0) {
        return unit_list((shape.n_compressed + n - 1 - content) / n,
                         { whole_tones(shape.bandwidth), 1 });
    }
    unit_list units;
    for (int channel = content; channel < static_cast<int>(shape.allocations.size());
         channel += n) {
        const unit_list own =
            units_of(shape.allocations[channel], channel, shape.bandwidth).value_or(unit_list());
        units.insert(units.end(), own.begin(), own.end());
    }
    if (shape.has_centre_unit && content == 0) {
        units.push_back({ 26, 19 });
    }
    return units;
}

// The Spatial Configuration subfield (Table 27-30) numbers the ways to give each user 1 to 4
// streams, none more than the user before, with the first user's count changing fastest.
std::vector<std::vector<int>> configurations(int n_users)
{
    std::vector<std::vector<int>> all;
    std::vector<int> streams(n_users, 1);
    for (int raised = 0; raised < n_users && n_users <= most_users;) {
        if (std::accumulate(streams.begin(), streams.end(), 0) <= most_users) {
            all.push_back(streams);
        }
        raised = static_cast<int>(std::count(streams.begin(), streams.end(), 4));
        if (raised < n_users) {
            std::fill_n(streams.begin(), raised + 1, streams[raised] + 1);
        }
    }
    return all;
}

void append_block(byte_vector& bits, std::uint64_t value, int count)
{
    append_number(bits, value, count);
    append_number(bits, crc4(value, count), check_bits);
}

std::optional<std::uint64_t> block_at(const byte_vector& bits, std::size_t first, int count)
{
    const std::uint64_t value = number_at(bits, first, count);
    return number_at(bits, first + count, 4) == crc4(value, count) ? std::optional(value)
                                                                   : std::nullopt;
}

struct listed_user {
    resource_unit unit;
    std::optional<std::uint64_t> bits; // none if they failed their CRC
};

// A user whose own field failed still has streams, which any other user of its unit tells of.
user user_of(const std::vector<listed_user>& listed, std::size_t index, const frame_shape& shape)
{
    const auto& [unit, own_bits] = listed[index];
    const std::uint64_t bits = own_bits.value_or(0);
    int n_users = 0;
    int position = 0;
    std::size_t code = user_field::configuration.in(~0ULL);
    for (std::size_t i = 0; i < listed.size(); ++i) {
        if (const auto& [its_unit, its_bits] = listed[i]; its_unit == unit) {
            position = i == index ? n_users : position;
            ++n_users;
            if (its_bits && user_field::station.in(*its_bits) != unassigned_station) {
                code = user_field::configuration.in(*its_bits);
            }
        }
    }
    user own;
    own.mode = shape.mode();
    own.mode.ru_tones = unit.tones;
    own.ru_index = unit.index;
    own.refusal = own_bits ? "" : "header";
    if (own_bits) {
        own.station = user_field::station.in(bits);
        own.mode.mcs = user_field::mcs.in(bits);
        own.mode.ldpc = user_field::ldpc.is_set(bits);
    }
    if (n_users == 1) {
        own.mode.streams = own_bits ? user_field::n_sts.in(bits) + 1 - own.mode.stbc : 0;
        own.mode.dcm = user_field::dcm.is_set(bits);
        own.is_beamformed = user_field::beamformed.is_set(bits);
    } else if (const auto known = configurations(n_users); code < known.size()) {
        own.mode.streams = known[code][position];
        own.first_stream = std::accumulate(known[code].begin(), known[code].begin() + position, 0);
    }
    return own;
}

// The field of the user at a position on a unit.
std::uint64_t field_for(const std::vector<user>& users, resource_unit unit, std::size_t position)
{
    std::vector<const user*> sharing;
    std::vector<int> streams;
    for (const user& own : users) {
        if (own.unit() == unit) {
            sharing.push_back(&own);
            streams.push_back(own.n_sts());
        }
    }
    if (sharing.empty()) {
        return user_field::station(unassigned_station);
    }
    const user& own = *sharing.at(position);
    const std::uint64_t bits = user_field::station(own.station) | user_field::mcs(own.mode.mcs) |
                               user_field::ldpc(own.mode.ldpc);
    if (sharing.size() == 1) {
        return bits | user_field::n_sts(own.n_sts() - 1) | user_field::dcm(own.mode.dcm);
    }
    const auto known = configurations(static_cast<int>(streams.size()));
    return bits | user_field::configuration(std::find(known.begin(), known.end(), streams) -
                                            known.begin());
}

// The code with the fewest user fields that has all of a channel's users. A unit that spans several
// channels lists its users in the first.
int allocation_for(const std::vector<user>& users, int channel, int width)
{
    unit_list wanted;
    for (const user& own : users) {
        const int size = own.mode.ru_tones / 484; // 1 for 484 tones, and 2 for 996
        if (size > 0 && (channel >> size) + 1 == own.ru_index && channel % (1 << size) != 0) {
            return 113 + size;
        }
        wanted.push_back(own.unit());
    }
    int best = -1;
    std::pair<int, int> merit{ -1, 0 };
    for (int code = 0; code < 256; ++code) {
        const std::optional<unit_list> units = units_of(code, channel, width);
        if (!units) {
            continue;
        }
        int n_found = 0;
        const bool fits = std::all_of(units->begin(), units->end(), [&](const resource_unit& unit) {
            const auto n_wanted = std::count(wanted.begin(), wanted.end(), unit);
            n_found += n_wanted > 0 ? 1 : 0;
            return std::count(units->begin(), units->end(), unit) ==
                   std::max<std::ptrdiff_t>(n_wanted, 1);
        });
        if (const std::pair own(n_found, -static_cast<int>(units->size())); fits && own > merit) {
            best = code;
            merit = own;
        }
    }
    return best;
}

void allocate(const std::vector<user>& users, frame_shape& shape)
{
    if (users[0].mode.ru_tones == whole_tones(shape.bandwidth)) {
        shape.n_compressed = static_cast<int>(users.size());
        return;
    }
    for (int channel = 0; channel < shape.bandwidth / 20; ++channel) {
        shape.allocations.push_back(allocation_for(users, channel, shape.bandwidth));
    }
    shape.has_centre_unit =
        shape.bandwidth == 80 && std::any_of(users.begin(), users.end(), [](const user& own) {
            return own.unit() == resource_unit{ 26, 19 };
        });
}

} // namespace

int common_bits(const frame_shape& shape)
{
    return shape.n_compressed > 0 ? 0 : (shape.bandwidth == 80 ? 17 : 8) + check_bits;
}

bool read_common_field(const std::vector<byte_vector>& channels, frame_shape& shape)
{
    const int n = n_content_channels(shape);
    shape.allocations.resize(shape.bandwidth / 20);
    for (int channel = 0; channel < shape.bandwidth / 20; ++channel) {
        const std::optional<std::uint64_t> bits =
            block_at(channels[channel % n], 0, common_bits(shape) - check_bits);
        shape.allocations[channel] = bit_field{ 8 * (channel / n), 8 }.in(bits.value_or(0));
        if (!bits || !units_of(shape.allocations[channel], channel, shape.bandwidth)) {
            return false;
        }
        shape.has_centre_unit = channel == 0 ? *bits >> 16 != 0 : shape.has_centre_unit;
    }
    return true;
}

int content_bits(const frame_shape& shape, int channel)
{
    const int n_users = static_cast<int>(listed_units(shape, channel).size());
    return common_bits(shape) + n_users * user_bits + divide_up(n_users, 2) * check_bits;
}

std::vector<user> read_user_fields(const std::vector<byte_vector>& channels,
                                   const frame_shape& shape)
{
    std::vector<listed_user> listed;
    for (int channel = 0; channel < n_content_channels(shape); ++channel) {
        const unit_list units = listed_units(shape, channel);
        for (std::size_t i = 0; i < units.size(); ++i) {
            const std::optional<std::uint64_t> pair = block_at(
                channels[channel], common_bits(shape) + i / 2 * (2 * user_bits + check_bits),
                (i | 1) < units.size() ? 2 * user_bits : user_bits);
            listed.push_back(
                { units[i], pair ? std::optional(*pair >> i % 2 * user_bits) : std::nullopt });
        }
    }
    std::vector<user> users;
    for (std::size_t i = 0; i < listed.size(); ++i) {
        if (user own = user_of(listed, i, shape); own.station != unassigned_station) {
            users.push_back(std::move(own));
        }
    }
    return users;
}

std::vector<byte_vector> signal_b(const std::vector<user>& users, frame_shape& shape)
{
    allocate(users, shape);
    const int n = n_content_channels(shape);
    std::vector<byte_vector> channels(n);
    unit_list done;
    for (int channel = 0; channel < n; ++channel) {
        if (shape.n_compressed == 0) {
            const int second = shape.bandwidth == 80 ? shape.allocations[channel + n] : 0;
            append_block(channels[channel],
                         shape.allocations[channel] | second << 8 |
                             (shape.has_centre_unit ? 1 << 16 : 0),
                         common_bits(shape) - check_bits);
        }
        const unit_list units = listed_units(shape, channel);
        std::uint64_t pair = 0;
        for (std::size_t i = 0; i < units.size(); ++i) {
            pair |= field_for(users, units[i], std::count(done.begin(), done.end(), units[i]))
                    << i % 2 * user_bits;
            done.push_back(units[i]);
            if (i % 2 == 1 || i + 1 == units.size()) {
                append_block(channels[channel], std::exchange(pair, 0),
                             i % 2 == 1 ? 2 * user_bits : user_bits);
            }
        }
    }
    for (const user& own : users) {
        if (std::count(done.begin(), done.end(), own.unit()) == 0) {
            refuse("no allocation of HE-SIG-B has unit ", own.ru_index, " of ", own.mode.ru_tones,
                   " tones beside the other users'");
        }
    }
    return channels;
}

} // namespace gr::vblast::wifi::he
