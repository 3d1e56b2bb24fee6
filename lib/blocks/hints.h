// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// What a block logs, once, when its input suggests a mistake in the flowgraph. VBLAST_HINTS=0
// in the environment silences all of it.

#include <gnuradio/basic_block.h>
#include <gnuradio/gr_complex.h>

#include <atomic>
#include <chrono>
#include <condition_variable>
#include <cstdint>
#include <limits>
#include <mutex>
#include <set>
#include <thread>

namespace gr::vblast {

void log_hint(const gr::basic_block& block, const std::string& hint);

// Such as "12 dB".
std::string whole_db(double value);

// A hint that is revised as evidence comes in, and logged once. A mistake often stalls the
// flowgraph, and a stalled block is never called again, so the hint also has a timer.
class pending_hint
{
public:
    // Long enough for a throttled flowgraph to pass some frames, and short enough to wait for.
    static constexpr std::chrono::seconds patience{ 2 };

    explicit pending_hint(const gr::basic_block& block) : d_block(block) {}
    ~pending_hint();

    // An empty text means that nothing seems wrong. The first other one starts the timer.
    void revise(std::string text);
    // Logs the text now, unless it is empty. Later revisions are ignored.
    void settle();
    void withdraw();
    bool is_settled() const { return d_settled; }

private:
    const gr::basic_block& d_block;
    std::mutex d_mutex;
    std::condition_variable d_on_settled;
    std::string d_text;
    std::atomic<bool> d_settled{ false };
    std::thread d_timer;
};

// Watches for a tag that a block depends on.
class tag_watch
{
public:
    // `patience` counts items.
    tag_watch(const gr::basic_block& block,
              std::string key,
              std::string advice,
              std::uint64_t patience,
              std::string consequence = "nothing is put out");

    void found() { d_hint.withdraw(); }
    // A tag that came instead. It may be the wanted one under another name.
    void found_other(const pmt::pmt_t& key);
    void pass(int n_items);
    void end() { d_hint.settle(); }

private:
    std::string d_key;
    std::string d_advice;
    std::uint64_t d_patience;
    std::string d_consequence;
    std::uint64_t d_n_items = 0;
    std::set<std::string> d_other_keys;
    pending_hint d_hint;
};

// Watches whether a channel model's inputs have the level to which its SNR refers.
class level_watch
{
public:
    level_watch(const gr::basic_block& block, float level) : d_block(block), d_level(level) {}

    void hear(const gr_vector_const_void_star& antennas, int count);

private:
    const gr::basic_block& d_block;
    float d_level;
    int d_n_samples = 0; // that are not silent
    double d_energy = 0;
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
