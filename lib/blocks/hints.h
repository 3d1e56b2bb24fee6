// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// What a block logs, once, when its input suggests a mistake in the flowgraph. VBLAST_HINTS=0
// in the environment silences all of it.

#include <gnuradio/basic_block.h>
#include <gnuradio/gr_complex.h>

#include <cstdint>
#include <limits>

namespace gr::vblast {

void log_hint(const gr::basic_block& block, const std::string& hint);

// Watches for the tag without which a block can do nothing.
class tag_watch
{
public:
    // `patience` counts items.
    tag_watch(const gr::basic_block& block,
              std::string key,
              std::string advice,
              std::uint64_t patience);

    void found() { d_settled = true; }
    void pass(int n_items);
    void end();

private:
    const gr::basic_block& d_block;
    std::string d_key;
    std::string d_advice;
    std::uint64_t d_patience;
    std::uint64_t d_n_items = 0;
    bool d_settled = false;
};

inline constexpr std::uint64_t patience_in_samples = 1 << 21;
inline constexpr std::uint64_t patience_in_symbols = 1 << 12;

// Watches the power of samples in which no frame has been found.
class energy_watch
{
public:
    // `advice` says what a frame needs in order to be found.
    explicit energy_watch(const gr::basic_block& block,
                          const char* advice =
                              "the frame format, the number of streams, the sample rate and the "
                              "tuning must match the transmitter's")
        : d_block(block), d_advice(advice)
    {
    }

    void found() { d_settled = true; }
    void hear(const std::vector<const gr_complex*>& antennas, int count);
    void end() { speak(); }

private:
    void speak();

    const gr::basic_block& d_block;
    const char* d_advice;
    std::uint64_t d_n_samples = 0;
    double d_energy = 0; // of the stretch under way
    double d_loudest = 0;
    double d_quietest = std::numeric_limits<double>::max();
    bool d_settled = false;
};

// Watches frames until one is good.
class failure_watch
{
public:
    explicit failure_watch(const gr::basic_block& block) : d_block(block) {}

    // `report` is as on the port `frames`.
    void see(const pmt::pmt_t& report);
    void end();

private:
    const gr::basic_block& d_block;
    int d_n_frames = 0;
    int d_n_headers = 0; // that failed
    int d_n_cut = 0;
    double d_snr_sum = 0;
    bool d_settled = false;
};

} // namespace gr::vblast
