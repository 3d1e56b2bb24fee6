// SPDX-License-Identifier: GPL-3.0-or-later
// The transmitters' steps beside versions that go a bit at a time.
#include "phy/coding/convolutional_encoder.h"
#include "phy/ofdm/mapper.h"
#include "phy/qa_signals.h"
#include "phy/simd/trellis.h"
#include "protocols/wifi/bit_fields.h"

#include <gnuradio/vblast/constellation.h>
#include <gnuradio/vblast/transmitter.h>
#include <gnuradio/vblast/wifi_transmitter.h>

#include <boost/test/unit_test.hpp>

namespace gr::vblast::qa {

BOOST_AUTO_TEST_CASE(a_selection_works_on_each_block_and_reads_zeros_past_the_end)
{
    const std::vector<int> sources = { 36, 0, 37, 5, 5, 20, 1 };
    bit_selection selection(sources, 37);
    const byte_vector bits = random_bytes(19 * 37 + 6, 1, 1);
    byte_vector selected;
    for (const std::size_t count : { 250, 0, 3, 56, 57 }) {
        byte_vector wanted(count);
        for (std::size_t i = 0; i < count; ++i) {
            const std::size_t from = i / 7 * 37 + sources[i % 7];
            wanted[i] = sources[i % 7] < 37 && from < bits.size() ? bits[from] : 0;
        }
        selection.apply(bits, count, selected);
        BOOST_TEST(selected == wanted);
    }
}

BOOST_AUTO_TEST_CASE(encoders_that_take_turns_match_a_shift_register_each)
{
    convolutional_encoder encoder;
    byte_vector coded;
    for (const int n : { 3, 2, 1 }) {
        byte_vector bits = random_bytes(101 * n, n, 1);
        encoder.encode(bits, n, coded);
        bits.resize(107 * n);
        std::vector<unsigned> registers(n);
        byte_vector wanted;
        for (std::size_t i = 0; i < bits.size(); ++i) {
            unsigned& recent = registers[i % n];
            recent = recent << 1 | bits[i];
            wanted.push_back(simd::coded_bit(recent, 0));
            wanted.push_back(simd::coded_bit(recent, 1));
        }
        BOOST_TEST(coded == wanted);
    }
}

BOOST_AUTO_TEST_CASE(every_label_maps_to_its_point)
{
    for (const char* name : { "bpsk", "qpsk", "qam16", "qam64", "qam256", "qam1024" }) {
        const complex_vector wanted = constellation_points(name);
        const int count = static_cast<int>(wanted.size());
        const int n_bits = __builtin_ctz(count);
        byte_vector bits;
        for (int label = 0; label < count; ++label) {
            for (int bit = n_bits - 1; bit >= 0; --bit) {
                bits.push_back(label >> bit & 1);
            }
            bits.push_back(1);
        }
        complex_vector points(count);
        map_bits(bits.data(), n_bits, n_bits + 1, points.data(), count);
        BOOST_TEST(points == wanted);
    }
}

BOOST_AUTO_TEST_CASE(bytes_are_scrambled_as_their_bits_are_from_every_seed)
{
    for (unsigned seed = 0; seed < 128; ++seed) {
        byte_vector bytes = random_bytes(300, seed);
        byte_vector bits = unpack_bits(bytes, true);
        wifi::scrambler sequence(seed);
        for (std::uint8_t& bit : bits) {
            bit ^= sequence.next();
        }
        wifi::scramble(bytes, seed);
        BOOST_TEST(bytes == pack_bits(bits, true));
    }
}

BOOST_AUTO_TEST_CASE(a_frame_fills_the_callers_memory_and_no_more)
{
    const byte_vector packet = random_bytes(200, 1);
    const gr_complex unwritten = 99;
    antennas frame;
    const frame_memory memory = [&](std::size_t n_samples) {
        frame.assign(2, complex_vector(n_samples + 1, unwritten));
        return std::vector{ frame[0].data(), frame[1].data() };
    };
    const auto check_frame = [&](antennas wanted) {
        for (complex_vector& samples : wanted) {
            samples.push_back(unwritten);
        }
        BOOST_TEST((frame == wanted));
    };
    const frame_format format = preset_format("default", 2);
    transmitter(format).send_into(memory, packet, false, {});
    check_frame(transmitter(format).send(packet, false, {}));
    wifi_transmitter two(2, 40, 1, 0.1F);
    for (const wifi_mode& mode :
         { wifi_mode{ "legacy" }, { "ht", 9, 0, 40, true }, { "vht", 3 } }) {
        two.send_into(memory, mode, { packet }, 5);
        check_frame(two.send(mode, { packet }, 5));
    }

    BOOST_CHECK_THROW(wifi_transmitter(3, 20, 0, 0.1F).send_into(memory, {}, { packet }),
                      std::invalid_argument);
    BOOST_CHECK_THROW(transmitter(format).send_into({}, packet, false, {}), std::invalid_argument);
    const frame_memory nowhere = [](std::size_t) { return std::vector<gr_complex*>(2); };
    BOOST_CHECK_THROW(two.send_into(nowhere, {}, { packet }), std::invalid_argument);
}

} // namespace gr::vblast::qa
