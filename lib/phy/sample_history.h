// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/simd/vectors.h"

#include <algorithm>
#include <cstdint>

namespace gr::vblast {

// A stretch of each antenna's samples, by their index in the stream.
class sample_stretch
{
public:
    explicit sample_stretch(int n_antennas) : d_samples(n_antennas) {}

    const gr_complex* at(int antenna, std::int64_t index) const
    {
        return d_samples[antenna].data() + (index - d_begin);
    }
    gr_complex* at(int antenna, std::int64_t index)
    {
        return d_samples[antenna].data() + (index - d_begin);
    }
    std::int64_t begin() const { return d_begin; }
    std::int64_t end() const { return d_end; }
    int n_antennas() const { return static_cast<int>(d_samples.size()); }

    // Empties it. The memory stays, unless a long stretch took it.
    void restart(std::int64_t begin)
    {
        d_begin = d_end = begin;
        for (complex_vector& samples : d_samples) {
            if (samples.size() > 1 << 18) {
                samples = complex_vector();
            }
        }
    }

    // Makes room at the end, and returns the index at which it starts.
    std::int64_t extend(std::int64_t count)
    {
        d_end += count;
        for (complex_vector& samples : d_samples) {
            samples.resize(std::max<std::size_t>(samples.size(), d_end - d_begin));
        }
        return d_end - count;
    }

    void extend_with_zeros(std::int64_t end)
    {
        const std::int64_t first = extend(std::max<std::int64_t>(end - d_end, 0));
        for (int a = 0; a < n_antennas(); ++a) {
            std::fill(at(a, first), at(a, d_end), gr_complex());
        }
    }

    // Copies on from this one's end, up to `end` or as far as the source goes.
    void extend_from(const sample_stretch& source, std::int64_t end)
    {
        const std::int64_t count = std::min(end, source.end()) - d_end;
        if (count > 0) {
            const std::int64_t first = extend(count);
            for (int a = 0; a < n_antennas(); ++a) {
                std::copy_n(source.at(a, first), count, at(a, first));
            }
        }
    }

protected:
    void drop_before(std::int64_t index)
    {
        for (int a = 0; a < n_antennas(); ++a) {
            std::copy(at(a, index), at(a, d_end), d_samples[a].data());
        }
        d_begin = index;
    }

private:
    std::vector<complex_vector> d_samples;
    std::int64_t d_begin = 0;
    std::int64_t d_end = 0;
};

// The latest samples of a stream: what was last added and at least `depth` samples before
// that, with zeros before the stream's start.
class sample_history : public sample_stretch
{
public:
    sample_history(int n_antennas, int depth) : sample_stretch(n_antennas), d_depth(depth)
    {
        start_at(0);
    }

    void start_at(std::int64_t index)
    {
        restart(index - d_depth);
        extend(d_depth);
        for (int a = 0; a < n_antennas(); ++a) {
            std::fill_n(at(a, begin()), d_depth, 0);
        }
    }

    template <class Pointers>
    void add(const Pointers& antennas, int count)
    {
        if (end() - begin() > 4 * d_depth) {
            drop_before(end() - d_depth);
        }
        const std::int64_t first = extend(count);
        for (int a = 0; a < n_antennas(); ++a) {
            std::copy_n(static_cast<const gr_complex*>(antennas[a]), count, at(a, first));
        }
    }

private:
    std::int64_t d_depth;
};

} // namespace gr::vblast
