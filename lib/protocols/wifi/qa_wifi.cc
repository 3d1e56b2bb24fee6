// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/coding/ldpc_tables.h"
#include "protocols/wifi/bit_fields.h"
#include "protocols/wifi/bit_order.h"
#include "protocols/wifi/wifi_receiver.h"

#include <boost/test/unit_test.hpp>

#include <random>
#include <utility>

namespace gr::vblast::wifi::qa {
namespace {

using generator = std::mt19937_64;

byte_vector any_bytes(generator& random, std::size_t count, unsigned mask = 0xff)
{
    byte_vector bytes(count);
    std::generate(bytes.begin(), bytes.end(), [&] { return random() & mask; });
    return bytes;
}

byte_vector any_mpdu(generator& random, std::size_t longest)
{
    byte_vector mpdu = any_bytes(random, 1 + random() % longest);
    append_fcs(mpdu);
    return mpdu;
}

wifi_mode any_mode(generator& random)
{
    for (;;) {
        const auto below = [&](int n) { return static_cast<int>(random() % n); };
        wifi_mode mode{ std::array{ "legacy", "ht", "vht" }.at(below(3)), below(32), 0,
                        20 << below(4) };
        if (mode.format != "legacy") {
            mode = { mode.format,   mode.mcs,      below(5), mode.bandwidth,
                     below(2) == 1, below(2) == 1, below(3), below(2) == 1 };
        }
        if (fault_of(mode).empty()) {
            return mode;
        }
    }
}

std::vector<float> noisy_llr(generator& random, const byte_vector& bits, float mean)
{
    std::normal_distribution<float> noise(0, std::sqrt(2 * mean));
    std::vector<float> llr;
    for (const std::uint8_t bit : bits) {
        llr.push_back((bit != 0 ? mean : -mean) + noise(random));
    }
    return llr;
}

// A frame that is accepted must be one that the rest of the receiver can work on.
void check_announcement(const std::optional<announcement>& said, int& n_accepted)
{
    if (!said || !said->refusal.empty()) {
        return;
    }
    if (!said->users.empty()) {
        for (user own : said->users) {
            read_vht_user_signal(std::uint64_t{ 0x9e3779b9 } * ++n_accepted, *said, own);
            BOOST_REQUIRE(own.first_stream + own.n_sts() <= most_streams);
            BOOST_REQUIRE((!own.refusal.empty() ||
                           own.size.n_bits <= said->size.n_symbols * rate(own.mode).data_bits()));
        }
        return;
    }
    ++n_accepted;
    const rate own(said->mode);
    const data_size& size = said->size;
    BOOST_REQUIRE(size.frame_time(own) <= longest_time + 4);
    BOOST_REQUIRE(size.length >= 0);
    if (size.n_symbols > 0) {
        BOOST_REQUIRE(size.n_symbols % own.symbols_per_block() == 0);
        BOOST_REQUIRE(service_bits + 8 * size.length <= size.n_bits);
        BOOST_REQUIRE(size.n_bits + own.tail_bits() <= size.n_symbols * own.data_bits());
    }
    if (size.n_symbols > 0 && size.n_symbols < 20) {
        psdu_code code;
        code.set_frame(own, size);
        byte_vector payload;
        code.decode(std::vector<float>(std::size_t(size.n_symbols) * own.coded_bits(), -1),
                    payload);
        BOOST_REQUIRE(payload.size() == std::size_t(size.length));
    }
}

std::vector<byte_vector> good_mpdus(const byte_vector& psdu, bool is_vht)
{
    std::vector<byte_vector> good;
    std::size_t end = 0;
    for (const auto& [first, size, is_good] : split_ampdu(psdu, is_vht).mpdus) {
        BOOST_REQUIRE((first >= end + delimiter_size && first + size <= psdu.size()));
        end = first + size;
        if (is_good) {
            good.emplace_back(&psdu[first], &psdu[first] + size);
        }
    }
    return good;
}

} // namespace

BOOST_AUTO_TEST_CASE(the_twelve_ldpc_codes_meet_their_checks_and_correct_errors)
{
    generator random(1);
    ldpc_decoder decoder;
    for (int index = 0; index < 12; ++index) {
        const int code_rate = std::array{ 0, 1, 2, 4 }.at(index % 4);
        const ldpc_code& code = ldpc_code_for(648 * (index / 4 + 1), code_rate);
        BOOST_TEST(code.n_data() * (code_rate + 2) == code.length() * (code_rate + 1));
        byte_vector word = any_bytes(random, code.n_data(), 1);
        code.encode(word);
        const int z = code.block_size();
        for (const ldpc_code::layer& checks : code.layers()) {
            for (int i = 0; i < z; ++i) {
                int sum = 0;
                for (const auto& [column, shift] : checks) {
                    sum ^= word[column * z + (i + shift) % z];
                }
                BOOST_REQUIRE(sum == 0);
            }
        }
        // An LLR's mean is 4 Es/N0. This is an Eb/N0 of 5 dB.
        const float mean =
            4 * 3.16F * static_cast<float>(code.n_data()) / static_cast<float>(code.length());
        std::vector<std::int16_t> soft;
        convolutional_code::to_soft_bits(noisy_llr(random, word, mean), soft);
        const auto agrees = [](std::int16_t x, std::uint8_t bit) { return (x > 0) == (bit != 0); };
        BOOST_TEST(!std::equal(soft.begin(), soft.end(), word.begin(), agrees));
        BOOST_TEST(decoder.decode(code, soft));
        BOOST_TEST(std::equal(soft.begin(), soft.end(), word.begin(), agrees));
        convolutional_code::to_soft_bits(noisy_llr(random, word, 0.1F), soft);
        BOOST_TEST(!decoder.decode(code, soft));
    }
}

BOOST_AUTO_TEST_CASE(a_psdu_survives_noise_in_any_mode_and_the_feedback_points_the_right_way)
{
    generator random(2);
    psdu_code code;
    for (int trial = 0; trial < 200; ++trial) {
        const rate own(any_mode(random));
        std::vector<int> order = bit_order(own);
        std::sort(order.begin(), order.end());
        BOOST_REQUIRE((std::adjacent_find(order.begin(), order.end()) == order.end() &&
                       order.back() == own.coded_bits() - 1));

        byte_vector psdu = any_mpdu(random, 600);
        if (own.mode.ampdu) {
            append_subframe(psdu, std::exchange(psdu, {}), false);
        }
        const data_size size = data_size::for_length(own, static_cast<int>(psdu.size()));
        if (own.kind == format::vht) {
            pad_ampdu(psdu, size.length);
        }
        code.set_frame(own, size);
        const byte_vector bits = code.encode(psdu, 1 + random() % 127, 0);
        const std::vector<float> llr = noisy_llr(random, bits, 20);
        byte_vector payload;
        BOOST_REQUIRE((code.decode(llr, payload) == verdict::passed && payload == psdu));

        std::vector<float> extrinsic;
        BOOST_REQUIRE((code.feed_back(llr, extrinsic) && extrinsic.size() == llr.size()));
        int balance = 0;
        for (std::size_t i = 0; i < bits.size(); ++i) {
            balance += extrinsic[i] == 0 ? 0 : (extrinsic[i] > 0) == (bits[i] != 0) ? 1 : -20;
        }
        BOOST_TEST(balance > size.n_bits);
    }
}

BOOST_AUTO_TEST_CASE(mpdus_that_passed_once_are_kept_in_later_passes)
{
    generator random(3);
    const rate own(wifi_mode{ "ht", 3, 0, 20, false, false, 0, true });
    byte_vector psdu;
    for (int i = 0; i < 2; ++i) {
        byte_vector mpdu = any_bytes(random, 500);
        append_fcs(mpdu);
        append_subframe(psdu, mpdu, false);
    }
    psdu_code code;
    code.set_frame(own, data_size::for_length(own, static_cast<int>(psdu.size())));
    const std::vector<float> llr = noisy_llr(random, code.encode(psdu, 1, 0), 30);
    byte_vector payload;
    for (const int quarter : { 1, 3 }) {
        std::vector<float> holed = llr;
        std::fill_n(&holed[llr.size() * quarter / 4], 800, 0);
        BOOST_TEST(((code.decode(holed, payload) == verdict::passed) == (quarter == 3)));
    }
    BOOST_TEST((payload == psdu));
}

BOOST_AUTO_TEST_CASE(signal_fields_are_read_as_written_and_any_others_safely)
{
    generator random(4);
    int n_accepted = 0;
    for (int trial = 0; trial < 3000; ++trial) {
        const rate own(any_mode(random));
        const data_size size = data_size::for_length(own, 1 + static_cast<int>(random() % 2000));
        const announcement legacy =
            read_legacy_signal(legacy_signal(own, size)).value_or(announcement{});
        const bool is_ht = own.kind == format::ht;
        const std::uint64_t bits = is_ht ? ht_signal(own, size, true) : vht_signal_a(own, size);
        const announcement said = (own.kind == format::legacy ? legacy
                                   : is_ht                    ? read_ht_signal(bits, legacy)
                                                              : read_vht_signal(bits, legacy))
                                      .value_or(announcement{});
        BOOST_REQUIRE((said.refusal.empty() && said.mode.mcs == own.mode.mcs &&
                       said.mode.stbc == own.mode.stbc && said.size.n_symbols == size.n_symbols &&
                       said.size.length == size.length));
        BOOST_REQUIRE(!read_ht_signal(bits ^ 1ULL << random() % long_signal_bits, legacy));

        // All 256 CRCs are tried, so that one gets through.
        const std::optional<announcement> any_legacy = read_legacy_signal(random());
        check_announcement(any_legacy, n_accepted);
        const std::uint64_t mutant =
            trial % 2 == 0 ? random() : bits ^ 1ULL << random() % 34 ^ 1ULL << random() % 34;
        for (std::uint64_t crc = 0; crc < 256; ++crc) {
            const std::uint64_t tried = (mutant & ((1ULL << 34) - 1)) | crc << 34;
            check_announcement(read_ht_signal(tried, any_legacy.value_or(legacy)), n_accepted);
            check_announcement(read_vht_signal(tried, any_legacy.value_or(legacy)), n_accepted);
            check_announcement(read_greenfield_signal(tried), n_accepted);
        }
    }
    BOOST_TEST(n_accepted > 1000);
}

BOOST_AUTO_TEST_CASE(frames_that_cannot_be_taken_are_named)
{
    const rate own(wifi_mode{ "vht", 3, 2, 80 });
    const data_size size = data_size::for_length(own, 1000);
    const announcement legacy =
        read_legacy_signal(legacy_signal(own, size)).value_or(announcement{});
    const auto refusal = [&](std::uint64_t change) {
        const std::uint64_t bits = (vht_signal_a(own, size) ^ change) & ((1ULL << 34) - 1);
        return read_vht_signal(bits | std::uint64_t{ crc8(bits, 34) } << 34, legacy)
            .value_or(announcement{})
            .refusal;
    };
    BOOST_TEST(refusal(1 << 4 | 7 << 13) == "mode"); // several users with eight streams
    BOOST_TEST(refusal(4 << 10) == "mode");          // six streams
    BOOST_TEST(refusal(8ULL << 28) == "mode");       // MCS 11
}

BOOST_AUTO_TEST_CASE(damage_to_an_ampdu_costs_only_the_subframes_that_it_touches)
{
    generator random(5);
    for (int trial = 0; trial < 2000; ++trial) {
        const bool is_vht = trial % 2 == 0;
        byte_vector whole;
        std::vector<std::pair<std::size_t, byte_vector>> sent;
        for (std::size_t count = 1 + random() % 8; count > 0; --count) {
            const byte_vector mpdu = any_mpdu(random, is_vht && trial % 16 == 0 ? 9000 : 200);
            append_subframe(whole, mpdu, false);
            sent.emplace_back(whole.size() - mpdu.size() - delimiter_size, mpdu);
        }
        pad_ampdu(whole, whole.size() + (is_vht ? random() % 20 : 0));
        BOOST_REQUIRE(split_ampdu(whole, is_vht).is_whole());

        byte_vector damaged = whole;
        for (std::size_t count = random() % 4; count > 0; --count) {
            const std::size_t at = random() % 2 == 0
                                       ? random() % whole.size()
                                       : sent[random() % sent.size()].first + random() % 4;
            damaged[at] ^= 1 + random() % 255;
        }
        damaged.resize(trial % 5 == 0 ? random() % whole.size() : whole.size());
        const std::vector<byte_vector> good = good_mpdus(damaged, is_vht);
        for (const auto& [first, mpdu] : sent) {
            const std::size_t end = first + delimiter_size + mpdu.size();
            if (end <= damaged.size() &&
                std::equal(whole.begin() + first, whole.begin() + end, &damaged[first])) {
                BOOST_REQUIRE(std::count(good.begin(), good.end(), mpdu) > 0);
            }
        }
    }
}

BOOST_AUTO_TEST_CASE(random_bytes_strewn_with_delimiters_give_no_good_mpdu)
{
    generator random(6);
    for (int trial = 0; trial < 500; ++trial) {
        byte_vector psdu = any_bytes(random, random() % 3000);
        for (std::size_t at = 0; at + 4 <= psdu.size(); at += 4 * (1 + random() % (1 + trial))) {
            byte_vector subframe;
            append_subframe(subframe, byte_vector(random() % 3500), random() % 9 == 0);
            std::copy_n(subframe.begin(), delimiter_size, &psdu[at]);
        }
        BOOST_REQUIRE(good_mpdus(psdu, trial % 2 == 0).empty());
    }
}

BOOST_AUTO_TEST_CASE(frames_of_any_mode_and_width_pass_from_the_transmitter_to_the_receiver)
{
    generator random(7);
    std::normal_distribution<float> noise(0, 3e-4F);
    wifi_transmitter transmitter(4, 160, 5, 0.1F);
    receiver listener(4, 160, 2, std::nullopt);
    std::vector<byte_vector> sent;
    for (int trial = 0; trial < 12; ++trial) {
        sent.push_back(any_mpdu(random, 200));
        std::vector<complex_vector> samples = transmitter.send(any_mode(random), { sent.back() });
        std::vector<const gr_complex*> antennas;
        for (complex_vector& own : samples) {
            own.insert(own.begin(), 2560, 0);
            for (gr_complex& x : own) {
                x += gr_complex(noise(random), noise(random));
            }
            antennas.push_back(own.data());
        }
        listener.core().add(antennas, samples[0].size());
    }
    listener.core().finish();
    for (const byte_vector& mpdu : sent) {
        const frame own = listener.next(std::chrono::hours(1)).value_or(frame{});
        BOOST_REQUIRE(
            (own.status == outcome::good && own.contents.mpdus.at(0).size == mpdu.size()));
        BOOST_TEST(
            std::equal(mpdu.begin(), mpdu.end(), &own.result.payload[own.contents.mpdus[0].first]));
    }
}

} // namespace gr::vblast::wifi::qa
