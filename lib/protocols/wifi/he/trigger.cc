// SPDX-License-Identifier: GPL-3.0-or-later
#include "protocols/wifi/he/trigger.h"

#include "protocols/wifi/ampdu.h"
#include "protocols/wifi/bit_fields.h"
#include "protocols/wifi/he/signal_a.h"

#include <algorithm>
#include <array>
#include <tuple>

namespace gr::vblast::wifi::he {
namespace {

constexpr std::uint8_t frame_control = 0x24;
constexpr std::size_t header_size = 16;
constexpr std::size_t common_size = 8;
constexpr std::size_t user_size = 5;
// Twice the units of 80 MHz. It bounds the work that one frame can ask for.
constexpr std::size_t most_stations = 74;

enum trigger_type {
    basic = 0,
    beamforming_poll = 1,
    block_ack_request = 2,
    buffer_poll = 4,
    bandwidth_poll = 6
};

namespace common {
constexpr bit_field type{ 0, 4 }, length{ 4, 12 }, width{ 18, 2 }, training{ 20, 2 },
    masked{ 22, 1 }, n_ltf{ 23, 3 }, stbc{ 26, 1 }, extra{ 27, 1 }, quarters{ 34, 2 },
    ambiguous{ 36, 1 }, doppler{ 53, 1 }, echoed{ 54, 9 };
} // namespace common

namespace user_info {
constexpr bit_field station{ 0, 12 }, unit{ 13, 7 }, ldpc{ 20, 1 }, mcs{ 21, 4 }, dcm{ 25, 1 },
    first_stream{ 26, 3 }, streams{ 29, 3 }, n_random{ 26, 5 }, level{ 32, 7 };
constexpr int full_power = 127;
// These stand for no station: units for random access, an empty unit, and the start of the padding.
constexpr int for_members = 0, for_strangers = 2045, unassigned = 2046, padding = 4095;
} // namespace user_info

// The field counts the units of 80 MHz, size by size.
constexpr std::array unit_sizes = { 26, 52, 106, 242, 484, 996 };

resource_unit unit_of(int code)
{
    for (const int tones : unit_sizes) {
        if (code < n_units(tones, 80)) {
            return { tones, code + 1 };
        }
        code -= n_units(tones, 80);
    }
    return {};
}

int code_of(resource_unit unit)
{
    int code = unit.index - 1;
    for (const int tones : unit_sizes) {
        code += tones < unit.tones ? n_units(tones, 80) : 0;
    }
    return code;
}

std::uint64_t number_in(const std::uint8_t* bytes, std::size_t count)
{
    std::uint64_t value = 0;
    for (std::size_t i = 0; i < count; ++i) {
        value |= std::uint64_t{ bytes[i] } << 8 * i;
    }
    return value;
}

void append_bytes(byte_vector& bytes, std::uint64_t value, std::size_t count)
{
    for (std::size_t i = 0; i < count; ++i) {
        bytes.push_back(value >> 8 * i);
    }
}

// Of what follows a User Info field. None if that cannot be told.
std::optional<std::size_t> dependent_size(int type, const std::uint8_t* rest, std::size_t n_left)
{
    if (type != block_ack_request) {
        return type == basic || type == beamforming_poll ? 1 : 0;
    }
    constexpr bit_field variant{ 1, 4 }, n_tids{ 12, 4 };
    constexpr int compressed = 2, multi_tid = 3;
    const std::uint64_t control = n_left >= 2 ? number_in(rest, 2) : 0;
    if (variant.in(control) == multi_tid) {
        return 2 + 4 * (n_tids.in(control) + 1);
    }
    return variant.in(control) == compressed ? std::optional<std::size_t>(4) : std::nullopt;
}

void add_users(std::uint64_t bits, trigger& found)
{
    user own;
    own.station = user_info::station.in(bits);
    const bool is_random =
        own.station == user_info::for_members || own.station == user_info::for_strangers;
    const resource_unit first = unit_of(user_info::unit.in(bits));
    own.mode = found.shape.mode();
    own.mode.ru_tones = first.tones;
    own.mode.mcs = user_info::mcs.in(bits);
    own.mode.ldpc = user_info::ldpc.is_set(bits);
    own.mode.dcm = user_info::dcm.is_set(bits);
    own.mode.streams = is_random ? 1 : user_info::streams.in(bits) + 1;
    own.first_stream = is_random ? 0 : user_info::first_stream.in(bits);
    for (int i = 0; i <= (is_random ? user_info::n_random.in(bits) : 0); ++i) {
        own.ru_index = first.index + i;
        if (own.station != user_info::unassigned && own.unit().exists_in(found.shape.bandwidth) &&
            found.users.size() < most_stations) {
            found.users.push_back(own);
        }
    }
}

} // namespace

void trigger::add(const trigger& other)
{
    const auto settings = [](const frame_shape& own) {
        return std::tie(own.guard, own.ltf, own.stbc, own.midamble);
    };
    for (const user& own : other.users) {
        const auto is_same = [&](const user& known) {
            return known.station == own.station && known.unit() == own.unit();
        };
        if (settings(shape) == settings(other.shape) && users.size() < most_stations &&
            std::none_of(users.begin(), users.end(), is_same)) {
            users.push_back(own);
        }
    }
}

std::optional<trigger> read_trigger(const std::uint8_t* mpdu, std::size_t size)
{
    if (size < header_size + common_size + fcs_size || mpdu[0] != frame_control) {
        return std::nullopt;
    }
    const std::uint64_t bits = number_in(mpdu + header_size, common_size);
    const int type = common::type.in(bits);
    const int training = common::training.in(bits);
    trigger found;
    frame_shape& shape = found.shape;
    shape.kind = ppdu::triggered;
    shape.is_uplink = true;
    shape.legacy_length = common::length.in(bits);
    shape.bandwidth = 20 << common::width.in(bits);
    shape.ltf = 1 << training;
    shape.guard = training == 2 ? 32 : 16;
    shape.stbc = common::stbc.is_set(bits);
    shape.end = { 0, (common::quarters.in(bits) + 3) % 4 + 1, common::extra.is_set(bits) };
    shape.is_ambiguous = common::ambiguous.is_set(bits);
    shape.trigger_bits = common::echoed.in(bits);
    if ((type > block_ack_request && type != buffer_poll && type != bandwidth_poll) ||
        training == 3 ||
        !read_training_code(common::n_ltf.in(bits), common::doppler.is_set(bits), shape)) {
        return std::nullopt;
    }
    // The 1x training of the uplink has no pilots either, and no source gives its rules.
    found.refusal = common::masked.is_set(bits) ? "masked training"
                    : shape.ltf == 1            ? "mode"
                    : shape.bandwidth == 160    ? "multi-user"
                                                : "";
    const std::size_t end = size - fcs_size;
    for (std::size_t at = header_size + common_size;
         at + user_size <= end && found.refusal.empty();) {
        const std::uint64_t own = number_in(mpdu + at, user_size);
        if (user_info::station.in(own) == user_info::padding) {
            break;
        }
        add_users(own, found);
        at += user_size;
        at += dependent_size(type, mpdu + at, end - at).value_or(size);
    }
    return found;
}

byte_vector trigger_frame(const frame_shape& shape, const std::vector<user>& users)
{
    constexpr int gap_us = 16;
    constexpr std::uint64_t everyone = 0xffffffffffff;
    constexpr std::uint64_t local_address = 0x010000000002;
    byte_vector mpdu;
    append_bytes(mpdu, frame_control, 2);
    append_bytes(mpdu, gap_us + shape.announced_stop() / ticks_per_us, 2);
    append_bytes(mpdu, everyone, 6);
    append_bytes(mpdu, local_address, 6);
    append_bytes(mpdu,
                 common::type(basic) | common::length(shape.legacy_length) |
                     common::width(width_index(shape.bandwidth)) | common::training(shape.ltf / 2) |
                     common::n_ltf(training_code(shape)) | common::stbc(shape.stbc) |
                     common::extra(shape.end.has_extra) | common::quarters(shape.end.quarters % 4) |
                     common::ambiguous(shape.is_ambiguous) | common::doppler(shape.midamble > 0) |
                     common::echoed(shape.trigger_bits),
                 common_size);
    for (const user& own : users) {
        append_bytes(mpdu,
                     user_info::station(own.station) | user_info::unit(code_of(own.unit())) |
                         user_info::ldpc(own.mode.ldpc) | user_info::mcs(own.mode.mcs) |
                         user_info::dcm(own.mode.dcm) | user_info::first_stream(own.first_stream) |
                         user_info::streams(own.mode.streams - 1) |
                         user_info::level(user_info::full_power),
                     user_size + 1);
    }
    append_fcs(mpdu);
    return mpdu;
}

} // namespace gr::vblast::wifi::he
