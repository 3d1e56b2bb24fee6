// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/qa_signals.h"
#include "phy/sync/frame_finder.h"
#include "protocols/native/frame_layout.h"

#include <gnuradio/vblast/transmitter.h>

#include <boost/test/unit_test.hpp>

namespace gr::vblast::qa {
namespace {

std::vector<found_frame>
find_all(const frame_format& format, const antennas& samples, float least_evidence)
{
    const frame_layout layout(format);
    const int n_rx = static_cast<int>(samples.size());
    frame_finder finder(layout.known, n_rx, std::nullopt, least_evidence);
    finder.add(pointers(samples), static_cast<int>(samples[0].size()));
    std::vector<found_frame> frames;
    while (auto frame = finder.next(finder.history().end())) {
        frames.push_back(std::move(*frame));
    }
    return frames;
}

} // namespace

BOOST_AUTO_TEST_CASE(the_finder_tells_start_offset_dc_and_tone)
{
    const frame_format format = preset_format("default", 2);
    const double frequency = -13.3 * two_pi / 64;
    antennas heard =
        through_channel(transmitter(format).send(random_bytes(50, 1)), 3, 777, frequency, 0.003F);
    for (complex_vector& samples : heard) {
        for (std::size_t i = 0; i < samples.size(); ++i) {
            samples[i] += 0.2F + 0.3F * phasor(0.9 * static_cast<double>(i));
        }
    }
    const std::vector<found_frame> frames = find_all(format, heard, certain_evidence);
    BOOST_REQUIRE(frames.size() == 1);
    const frame_sync& sync = frames[0].sync;
    BOOST_TEST(sync.start == 777);
    BOOST_TEST(std::abs(sync.frequency - frequency) < 2e-4);
    BOOST_TEST(std::abs(sync.dc[2] - 0.2F) < 0.003F);
    BOOST_REQUIRE(sync.tones.size() == 1);
    BOOST_TEST(std::abs(sync.tones[0].frequency - 0.9) < 3e-4);
}

// Without a preamble every place is searched: about 1,000 times here.
BOOST_AUTO_TEST_CASE(noise_that_antennas_share_is_no_evidence)
{
    frame_format format = preset_format("default", 2);
    format.preamble.clear();
    BOOST_TEST(find_all(format, through_channel({ gaussian(400000, 9) }, 8, 0, 0, 0.1F),
                        certain_evidence / 2)
                   .empty());
}

} // namespace gr::vblast::qa
