// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/qa_signals.h"

#include <gnuradio/vblast/rate_control.h>
#include <gnuradio/vblast/transmitter.h>

#include <boost/test/unit_test.hpp>

namespace gr::vblast::qa {

BOOST_AUTO_TEST_CASE(results_depend_on_neither_the_calls_nor_the_threads)
{
    const frame_format format = preset_format("default", 2);
    transmitter tx(format, { "qam16", "3/4" });
    antennas sent(2);
    for (unsigned i = 0; i < 12; ++i) {
        const antennas frame = tx.send(random_bytes(1 + 150 * i, i));
        for (int antenna = 0; antenna < 2; ++antenna) { // every fourth is cut
            sent[antenna].insert(sent[antenna].end(), frame[antenna].begin(),
                                 frame[antenna].end() - (i % 4 == 3 ? 900 : 0));
        }
    }
    const antennas heard = through_channel(sent, 2, 50, 0.02, 0.015F);
    const auto receive = [&](std::size_t piece, int threads) {
        receiver_options options;
        options.threads = threads;
        receiver rx(format, 2, options);
        rx.keep_symbols(true, true);
        for (std::size_t first = 0; first < heard[0].size(); first += piece) {
            rx.add(pointers(heard, first), std::min(piece, heard[0].size() - first));
        }
        rx.finish();
        std::vector<received_frame> frames;
        while (auto frame = rx.next()) {
            frames.push_back(std::move(*frame));
        }
        return frames;
    };
    const std::vector<received_frame> whole = receive(1 << 20, 1);
    const std::vector<received_frame> pieces = receive(37, 3);
    BOOST_REQUIRE(whole.size() == 12);
    BOOST_REQUIRE(pieces.size() == 12);
    for (unsigned i = 0; i < 12; ++i) {
        BOOST_TEST((whole[i].status == (i % 4 == 3 ? frame_status::cut : frame_status::good)));
        BOOST_TEST((i % 4 == 3 || whole[i].payload == random_bytes(1 + 150 * i, i)));
        BOOST_TEST((pieces[i].status == whole[i].status && pieces[i].llr == whole[i].llr));
    }
}

BOOST_AUTO_TEST_CASE(refined_frames_of_any_mode_do_not_depend_on_the_threads)
{
    const frame_format format = preset_format("default", 3);
    transmitter tx(format);
    antennas sent(3);
    for (unsigned i = 0; i < 12; ++i) {
        const link_settings settings{
            std::array{ "qam1024,none,qam256", "qam256", "bpsk,qam1024,qam64" }.at(i % 3),
            i % 2 == 0 ? "5/6" : "none", i % 4 == 0
        };
        const antennas frame = tx.send(random_bytes(900 - 70 * i, i), false, settings);
        for (int antenna = 0; antenna < 3; ++antenna) {
            sent[antenna].insert(sent[antenna].end(), frame[antenna].begin(), frame[antenna].end());
        }
    }
    antennas heard = through_channel(sent, 3, 50, 0.02, 0.003F);
    const complex_vector interferer = gaussian(heard[0].size(), 9, 0.06F);
    for (complex_vector& samples : heard) {
        simd::add_scaled(interferer.data(), 1, samples.data(), static_cast<int>(samples.size()));
    }
    const auto receive = [&](int threads) {
        receiver_options options;
        options.threads = threads;
        options.passes = 3;
        receiver rx(format, 3, options);
        rx.keep_symbols(false, true);
        rx.add(pointers(heard), heard[0].size());
        rx.finish();
        std::vector<std::vector<float>> llrs;
        while (const auto frame = rx.next()) {
            BOOST_TEST(frame->measured.passes > 1);
            llrs.push_back(frame->llr);
        }
        return llrs;
    };
    const auto alone = receive(1);
    BOOST_TEST(alone.size() == 12);
    BOOST_TEST((receive(4) == alone));
}

BOOST_AUTO_TEST_CASE(advice_leaves_out_a_dead_antenna_and_then_packets_pass)
{
    const frame_format format = preset_format("default", 3);
    transmitter tx(format);
    rate_adviser adviser(format);
    link_settings settings{ "qam16", "3/4" };
    for (unsigned i = 0; i < 3; ++i) {
        antennas sent = tx.send(random_bytes(500, i), false, settings);
        std::fill(sent[1].begin(), sent[1].end(), 0.0F);
        const antennas heard = through_channel(sent, 3, 50, 0.02, 0.015F);
        receiver rx(format, 3);
        rx.add(pointers(heard), heard[0].size());
        rx.finish();
        const received_frame frame = rx.next().value_or(received_frame{});
        BOOST_TEST((frame.payload == random_bytes(500, i)) == (i > 0));
        settings = adviser.advise(frame).value_or(link_settings{});
        BOOST_TEST(settings.constellation.find(",none,") != std::string::npos);
    }
}

BOOST_AUTO_TEST_CASE(further_passes_mend_what_the_first_loses)
{
    const frame_format format = preset_format("default", 2);
    const std::vector<std::uint8_t> packet = random_bytes(1200, 1);
    const auto decodes = [&](const antennas& heard, int passes) {
        receiver_options options;
        options.passes = passes;
        receiver rx(format, 4, options);
        rx.add(pointers(heard), heard[0].size());
        rx.finish();
        const received_frame frame = rx.next().value_or(received_frame{});
        return frame.status == frame_status::good && frame.payload == packet;
    };
    const antennas sent = transmitter(format, { "qam64", "3/4" }).send(packet);
    const int n = static_cast<int>(sent[0].size());

    antennas clipped = sent;
    for (complex_vector& samples : clipped) {
        for (gr_complex& x : samples) {
            x /= std::sqrt(std::hypot(1.0F, std::norm(x) / 0.025F));
        }
    }
    antennas apart = sent;
    complex_vector phasors(n);
    fill_phasors(phasors, 0, 0.005);
    simd::multiply(apart[1].data(), phasors.data(), apart[1].data(), n);
    antennas jammed = through_channel(sent, 4, 0, 0, 0.002F);
    const complex_vector jammer = gaussian(n, 9, 0.1F);
    for (int rx = 0; rx < 4; ++rx) {
        simd::add_scaled(jammer.data(), phasor(1.0 * rx * rx), jammed[rx].data(), n);
    }
    antennas dead = through_channel(clipped, 4, 0, 0, 0.002F);
    std::fill(dead[2].begin(), dead[2].end(), 0.0F);
    for (const antennas& heard : { dead, through_channel(apart, 4, 0, 0, 0.002F), jammed }) {
        BOOST_TEST(!decodes(heard, 1));
        BOOST_TEST(decodes(heard, default_passes));
    }
}

BOOST_AUTO_TEST_CASE(a_lone_burst_needs_no_later_sample)
{
    for (const char* name : { "default", "wide" }) {
        const frame_format format = preset_format(name, 3);
        const antennas frame = transmitter(format).send({ 42 });
        receiver rx(format, 3);
        rx.add(pointers(frame), frame[0].size());
        BOOST_TEST(rx.next(std::chrono::seconds(60)).value_or(received_frame{}).payload ==
                   std::vector<std::uint8_t>{ 42 });
    }
}

BOOST_AUTO_TEST_CASE(bad_arguments_are_refused)
{
    const frame_format format = preset_format("default", 2);
    BOOST_CHECK_THROW(preset_format("wlan", 2), std::invalid_argument);
    BOOST_CHECK_THROW(transmitter(format).send({}), std::invalid_argument);
    BOOST_CHECK_THROW(receiver(format, 1), std::invalid_argument);
    BOOST_CHECK_THROW(receiver(format, 2).add({ nullptr }, 0), std::invalid_argument);
}

} // namespace gr::vblast::qa
