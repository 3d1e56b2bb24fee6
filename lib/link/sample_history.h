// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/gr_complex.h>

#include <algorithm>
#include <cstdint>
#include <vector>

namespace gr::vblast {

// The latest samples of each antenna, by their index in the stream. It holds what was last
// added and at least `depth` samples before that, with zeros before the stream's start.
class sample_history
{
public:
    sample_history(int n_antennas, int depth)
        : d_samples(n_antennas, std::vector<gr_complex>(depth)), d_depth(depth), d_first(-depth)
    {
    }

    template <class Pointers>
    void add(const Pointers& antennas, int count)
    {
        const std::int64_t held = d_end - d_first;
        const std::int64_t stale = held > 4 * d_depth ? held - d_depth : 0;
        for (std::size_t a = 0; a < d_samples.size(); ++a) {
            std::vector<gr_complex>& samples = d_samples[a];
            samples.resize(std::max<std::size_t>(samples.size(), held - stale + count));
            if (stale > 0) {
                std::copy_n(&samples[stale], d_depth, samples.data());
            }
            std::copy_n(static_cast<const gr_complex*>(antennas[a]), count,
                        samples.data() + held - stale);
        }
        d_first += stale;
        d_end += count;
    }

    const gr_complex* at(int antenna, std::int64_t index) const
    {
        return d_samples[antenna].data() + (index - d_first);
    }
    std::int64_t end() const { return d_end; }
    int n_antennas() const { return static_cast<int>(d_samples.size()); }

private:
    std::vector<std::vector<gr_complex>> d_samples;
    std::int64_t d_depth;
    std::int64_t d_first;
    std::int64_t d_end = 0;
};

} // namespace gr::vblast
