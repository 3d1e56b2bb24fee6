// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/sample_history.h"

#include <atomic>
#include <chrono>
#include <deque>
#include <mutex>

namespace gr::vblast {

// The samples that the workers have yet to read, by their index in the stream. One thread appends,
// while others read and drop. Nothing may be read once it is dropped.
class sample_store
{
public:
    using clock = std::chrono::steady_clock;
    // Small enough that a chunk of four antennas stays in the second cache.
    static constexpr int chunk_len = 4096;

    explicit sample_store(int n_antennas) : d_n_antennas(n_antennas), d_zeros(chunk_len) {}

    std::int64_t end() const { return d_end; }
    std::size_t bytes_per_sample() const { return d_n_antennas * sizeof(gr_complex); }
    std::size_t n_bytes() const;

    // Takes up to the end of a chunk, with 0 for what is not finite, and returns how many that was.
    // If a new chunk is due and `may_grow` is false, its samples are lost, and read as zeros.
    int append(const std::vector<const gr_complex*>& antennas, std::size_t count, bool may_grow);
    std::uint64_t n_lost() const { return d_n_lost; }

    // Sets `antennas` to the samples from `index` on. Returns how many there are, up to `end`.
    int read(std::int64_t index, std::int64_t end, std::vector<const gr_complex*>& antennas) const;
    // Copies on from the stretch's end.
    void extend(sample_stretch& stretch, std::int64_t end) const;
    // How long ago the last sample of this one's chunk came.
    clock::duration age_of(std::int64_t index) const;

    void drop_before(std::int64_t index);
    // The next sample gets the index 0.
    void restart();

private:
    struct chunk {
        complex_vector samples; // [antenna][chunk_len], or none if they were lost
        clock::time_point written;
    };

    const int d_n_antennas;
    const complex_vector d_zeros;
    std::atomic<std::int64_t> d_end = 0;
    std::atomic<std::uint64_t> d_n_lost = 0;
    mutable std::mutex d_mutex;
    std::int64_t d_first = 0; // chunk
    std::deque<chunk> d_chunks;
    std::size_t d_n_held = 0; // of them, those that have samples
    std::vector<complex_vector> d_spare;
};

} // namespace gr::vblast
