// SPDX-License-Identifier: GPL-3.0-or-later
// HE's tables, and its parsers on random and mutated input.

#include "phy/frame_rows.h"
#include "phy/qa_signals.h"
#include "protocols/wifi/bit_fields.h"
#include "protocols/wifi/frame_builder.h"
#include "protocols/wifi/he/signal_a.h"
#include "protocols/wifi/he/signal_b.h"
#include "protocols/wifi/he/trigger.h"
#include "protocols/wifi/wifi_receiver.h"

#include <boost/test/unit_test.hpp>

#include <set>

namespace gr::vblast::wifi::he::qa {
namespace {

// A quarter of them are set, so that small values are common.
template <class Generator>
std::uint64_t sparse_bits(Generator& random)
{
    const std::uint64_t first = random();
    return first & random();
}

using generator = std::mt19937_64;

wifi_user any_user(generator& random, int bandwidth, resource_unit unit, int station)
{
    for (;;) {
        wifi_mode mode{
            "he", static_cast<int>(random() % 8), 1, bandwidth, false, random() % 2 == 0
        };
        mode.guard_us = 1.6;
        mode.ru_tones = unit.tones;
        if (wifi::fault_of(mode).empty()) {
            byte_vector mpdu = vblast::qa::random_bytes(20 + random() % 40, random());
            append_fcs(mpdu);
            return { mode, { mpdu }, station, unit.index };
        }
    }
}

// Two users share the lowest 106 tones, and others have the highest 52 and, at 80 MHz, the middle.
std::vector<wifi_user> any_users(generator& random, int bandwidth)
{
    std::vector<resource_unit> units = { { 106, 1 }, { 106, 1 }, { 52, n_units(52, bandwidth) } };
    if (bandwidth == 80) {
        units.insert(units.end(), { { 26, 19 }, { 242, 3 } });
    }
    std::vector<wifi_user> users;
    users.reserve(units.size());
    for (const resource_unit& unit : units) {
        users.push_back(any_user(random, bandwidth, unit, static_cast<int>(users.size()) + 1));
    }
    return users;
}

announcement later(int length)
{
    return later_standard(read_legacy_signal(legacy_signal(length)).value_or(announcement{}));
}

std::uint64_t with_good_crc(std::uint64_t bits)
{
    bits &= (1ULL << 42) - 1;
    return bits | std::uint64_t{ crc4(bits, 42) } << 42;
}

// Users who are accepted must be ones that the rest of the receiver can work on. Returns how many.
int check_users(announcement said)
{
    if (!said.he || !said.refusal.empty() || said.size.n_symbols == 0) {
        return 0;
    }
    BOOST_REQUIRE(said.he->data_stop() <= said.time * ticks_per_us);
    int n_accepted = 0;
    for (const user_group& group : group_users(said.users, said.he->n_ltf)) {
        BOOST_REQUIRE((group.streams > 0 && group.streams < 16));
        const int before = n_accepted;
        for (const int index : group.members) {
            const user& own = said.users[index];
            BOOST_REQUIRE(own.unit().exists_in(said.he->bandwidth));
            if (own.refusal.empty()) {
                const rate its(own.mode);
                BOOST_REQUIRE(service_bits + 8 * own.size.length <= own.size.n_bits);
                BOOST_REQUIRE(own.size.n_bits + its.tail_bits() <=
                              own.size.n_symbols * its.data_bits());
                ++n_accepted;
            }
        }
        const int n_carriers = n_data_carriers(said.users[group.members[0]].mode.ru_tones);
        if (n_accepted > before && said.size.n_symbols * n_carriers < 1000) {
            group_code code;
            code.set_group(said.users, group);
            std::size_t room = 0;
            for (const std::string& name : code.constellations()) {
                room =
                    std::max<std::size_t>(room, __builtin_ctz(constellation_points(name).size()));
            }
            std::vector<float> llr(
                room * said.size.n_symbols * n_carriers * code.constellations().size(), -1);
            std::vector<float> extrinsic;
            byte_vector payload;
            BOOST_REQUIRE((code.simplest().decode(llr, payload) == verdict::failed));
            BOOST_REQUIRE(
                (code.simplest().feed_back(llr, extrinsic) && extrinsic.size() == llr.size()));
            BOOST_REQUIRE(split_group(payload, said.users, group).size() == group.members.size());
        }
    }
    return n_accepted;
}

// Random bits, in which most blocks have a good CRC.
byte_vector any_content(generator& random, const frame_shape& shape, int n_bits)
{
    byte_vector bits;
    for (int count = common_bits(shape); static_cast<int>(bits.size()) < n_bits || count > 0;
         count = 0) {
        const int size =
            (count > 0 ? count : std::min(n_bits - static_cast<int>(bits.size()), 52)) - 10;
        const std::uint64_t value = sparse_bits(random) & ((1ULL << size) - 1);
        append_number(bits, value, size);
        append_number(bits, random() % 8 == 0 ? random() : crc4(value, size), 10);
    }
    return bits;
}

std::vector<frame> receive(const std::vector<complex_vector>& sent, int bandwidth)
{
    const int n_rx = 4;
    const vblast::qa::antennas heard = vblast::qa::through_channel(sent, n_rx, 500, 1e-4, 1e-3F);
    receiver listener(n_rx, bandwidth, 2, std::nullopt);
    listener.core().add(vblast::qa::pointers(heard), heard[0].size());
    listener.core().finish();
    std::vector<frame> frames;
    while (std::optional<frame> own = listener.next({})) {
        frames.push_back(std::move(*own));
    }
    return frames;
}

} // namespace

BOOST_AUTO_TEST_CASE(resource_units_nest_and_have_their_pilots)
{
    for (const int width : { 20, 40, 80 }) {
        const std::vector<int> whole = resource_unit{ whole_tones(width), 1 }.carriers(width);
        for (const int tones : { 26, 52, 106, 242, 484, 996 }) {
            std::set<int> taken;
            for (int index = 1; index <= n_units(tones, width); ++index) {
                const std::vector<int> own = resource_unit{ tones, index }.carriers(width);
                BOOST_REQUIRE(std::includes(whole.begin(), whole.end(), own.begin(), own.end()));
                BOOST_REQUIRE((taken.empty() || *taken.rbegin() < own.front()));
                taken.insert(own.begin(), own.end());
                BOOST_TEST(static_cast<int>(resource_unit{ tones, index }.pilots(width).size()) ==
                           tones - n_data_carriers(tones));
            }
            BOOST_TEST(static_cast<int>(taken.size()) == tones * n_units(tones, width));
        }
    }
    // As birriaSDR lists them.
    BOOST_TEST((resource_unit{ 242, 4 }.pilots(80) ==
                std::vector{ 266, 292, 334, 360, 400, 426, 468, 494 }));
    BOOST_TEST(
        (resource_unit{ 242, 2 }.pilots(40) == std::vector{ 10, 36, 78, 104, 144, 170, 212, 238 }));
    BOOST_TEST((resource_unit{ 26, 14 }.pilots(40) == std::vector{ 116, 130 }));
}

BOOST_AUTO_TEST_CASE(the_symbols_of_an_he_frame_are_counted_from_its_length)
{
    generator random(1);
    for (int trial = 0; trial < 20000; ++trial) {
        frame_shape sent;
        sent.kind = static_cast<ppdu>(random() % 4);
        sent.guard = 8 << random() % 3;
        sent.ltf = 1 << random() % 3;
        sent.n_ltf = 1 << random() % 3;
        sent.midamble = 10 * static_cast<int>(random() % 3);
        sent.end.n_symbols = 1 + static_cast<int>(random() % 200);
        sent.announce(40 * static_cast<int>(random() % 5));
        frame_shape heard = sent;
        heard.end.n_symbols = 0;
        BOOST_REQUIRE((heard.count_symbols() && heard.end.n_symbols == sent.end.n_symbols));
    }
}

BOOST_AUTO_TEST_CASE(any_he_signal_fields_are_read_safely)
{
    generator random(2);
    int n_single = 0;
    int n_multi = 0;
    for (int trial = 0; trial < 12000; ++trial) {
        const int length = 3 * static_cast<int>(random() % (trial % 2 == 0 ? 60 : 1365)) + 1 +
                           static_cast<int>(random() % 2);
        const std::uint64_t bits =
            with_good_crc((random() & (trial % 3 == 0 ? ~0ULL : random())) | 1ULL << 14 |
                          1ULL << 40 | 1ULL << 33 * (length % 3 - 1));
        std::optional<announcement> said =
            read_signal_a(bits, later(length), length % 3 == 2 && trial % 8 == 0);
        BOOST_REQUIRE(!read_signal_a(bits ^ 1ULL << 43, later(length), false));
        if (!said || !said->he || said->he->kind != ppdu::multi || !said->refusal.empty()) {
            n_single += check_users(said.value_or(announcement{}));
            continue;
        }
        frame_shape& shape = *said->he;
        std::vector<byte_vector> channels = { any_content(random, shape, 0),
                                              any_content(random, shape, 0) };
        if (shape.n_compressed == 0 && !read_common_field(channels, shape)) {
            continue;
        }
        for (int channel = 0; channel < n_content_channels(shape); ++channel) {
            const byte_vector common = std::exchange(
                channels[channel], any_content(random, shape, content_bits(shape, channel)));
            std::copy(common.begin(), common.end(), channels[channel].begin());
        }
        said->users = read_user_fields(channels, shape);
        n_multi += complete(*said) ? check_users(*said) : 0;
    }
    BOOST_TEST(n_single > 500);
    BOOST_TEST(n_multi > 500);
}

BOOST_AUTO_TEST_CASE(he_frames_that_cannot_be_taken_are_named)
{
    generator random(3);
    const schedule plan = schedule::for_many(any_users(random, 20), 0, false);
    const auto refusal = [&](std::uint64_t width) {
        const std::uint64_t bits = with_good_crc(signal_a(plan.shape, plan.users[0]) | width << 15);
        return read_signal_a(bits, later(plan.shape.legacy_length), false)
            .value_or(announcement{})
            .refusal;
    };
    BOOST_TEST(refusal(3) == "multi-user");
    BOOST_TEST(refusal(4) == "puncturing");
    BOOST_TEST(refusal(7) == "puncturing");
}

BOOST_AUTO_TEST_CASE(any_trigger_frame_is_read_safely)
{
    generator random(4);
    int n_accepted = 0;
    for (int trial = 0; trial < 4000; ++trial) {
        byte_vector mpdu = wifi_trigger(any_users(random, 20 << trial % 3));
        const std::size_t whole = mpdu.size();
        mpdu.resize(trial % 5 == 0 ? random() % 600 : whole);
        for (std::size_t i = whole; i < mpdu.size(); ++i) {
            mpdu[i] = sparse_bits(random);
        }
        for (std::size_t count = random() % 6; count > 0 && mpdu.size() > 16; --count) {
            mpdu[16 + random() % (mpdu.size() - 16)] ^= 1 << random() % 8;
        }
        mpdu.shrink_to_fit();
        const std::optional<trigger> found = read_trigger(mpdu.data(), mpdu.size());
        if (found && found->refusal.empty() && found->shape.legacy_length > 0) {
            announcement said = later(found->shape.legacy_length);
            said.he = found->shape;
            said.users = found->users;
            n_accepted += complete(said) ? check_users(said) : 0;
        }
    }
    BOOST_TEST(n_accepted > 4000);
}

// The symbols of the signal fields are swapped for those of other frames, so that they pass their
// checks and tell lies about the rest.
BOOST_AUTO_TEST_CASE(frames_with_the_signal_fields_of_others_do_no_harm)
{
    generator random(5);
    wifi_transmitter transmitter(2, 20, 0, 0.1F);
    const auto any_frame = [&] {
        std::vector<complex_vector> samples(2);
        std::vector<wifi_user> users = any_users(random, 20);
        if (random() % 2 == 0) {
            transmitter.send_users(memory_in(samples), users, 0, static_cast<int>(random() % 6));
        } else {
            users[0].mode.ru_tones = 0;
            users[0].mode.midamble = 10;
            transmitter.send_into(memory_in(samples), users[0]);
        }
        return samples;
    };
    std::vector<complex_vector> all(2);
    constexpr int n_frames = 40;
    for (int trial = 0; trial < n_frames; ++trial) {
        std::vector<complex_vector> own = any_frame();
        const std::vector<complex_vector> other = any_frame();
        const std::size_t first = 320 + 160 * (random() % 3);
        const std::size_t count = 160 * (1 + random() % 2);
        for (int tx = 0; tx < 2; ++tx) {
            std::copy_n(&other[tx][first], count, &own[tx][first]);
            own[tx].resize(trial % 4 == 0 ? own[tx].size() * 2 / 3 : own[tx].size() + 400);
            all[tx].insert(all[tx].end(), own[tx].begin(), own[tx].end());
        }
    }
    std::set<outcome> seen;
    for (const frame& own : receive(all, 20)) {
        seen.insert(own.status);
    }
    BOOST_TEST((seen.count(outcome::fcs) > 0 && seen.count(outcome::header) > 0));
}

// The transmitter does not offer these, since it has no short training for them. A receiver needs
// none.
BOOST_AUTO_TEST_CASE(trigger_based_frames_arrive_at_40_and_80_mhz)
{
    generator random(6);
    for (const int bandwidth : { 40, 80 }) {
        const std::vector<wifi_user> users = any_users(random, bandwidth);
        const byte_vector trigger = wifi_trigger(users);
        std::vector<complex_vector> sent = wifi_transmitter(1, bandwidth, 0, 0.1F)
                                               .send({ "legacy", 4, 1, bandwidth }, { trigger });
        const std::size_t lead = sent[0].size() + 16 * static_cast<std::size_t>(bandwidth);
        frame_builder station(1, bandwidth, 0, 0.1F);
        for (const wifi_user& own : users) {
            std::vector<complex_vector> answer(1);
            station.build(schedule::for_response(trigger, own), 1, memory_in(answer));
            answer[0].insert(answer[0].begin(), lead, 0);
            sent.push_back(answer[0]);
        }
        sent[0].resize(sent[1].size());
        const std::vector<frame> frames = receive(sent, bandwidth);
        BOOST_REQUIRE(frames.size() == 2U);
        BOOST_TEST((frames[1].status == outcome::good &&
                    frames[1].n_good() == static_cast<int>(users.size())));
    }
}

} // namespace gr::vblast::wifi::he::qa
