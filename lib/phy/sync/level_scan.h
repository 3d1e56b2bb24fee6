// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <array>
#include <cstdint>
#include <optional>

namespace gr::vblast {

// Finds the steps in the received power at which a frame may begin, by double sliding window
// detection: with E(t) the energy of the W samples before t, the ratio E(t + W) / E(t) peaks at a
// step up, and its inverse at a step down. In noise, its logarithm has the variance 2 / W. A step
// down counts only if more is left than before the last step up, as when a burst ends over a frame.
// The energies come from repetition_scan, so this reads no samples.
class level_scan
{
public:
    // Blocks have `block` samples, and the window about `window`. Noise takes up `fill` of the
    // band.
    level_scan(int block, int window, float fill);

    // The stream's first sample is a step up, and any other beginning is not.
    void restart(std::int64_t begin);

    // Takes the energy of the next block. Gives a step up to two windows after it.
    std::optional<std::int64_t> step(float energy)
    {
        d_filling += energy;
        return ++d_n_blocks == d_blocks_per_slice ? end_slice() : std::nullopt;
    }

private:
    static constexpr int slices_per_window = 4;

    struct edge {
        std::int64_t at;
        double ratio; // of the louder side to the quieter
        double quieter;
        bool rises;
    };

    std::optional<std::int64_t> end_slice();

    int d_blocks_per_slice;
    int d_slice_len;
    double d_least_ratio;

    std::array<float, 2 * slices_per_window> d_slices{}; // their energies, the oldest first
    float d_filling = 0;
    int d_n_blocks = 0;
    std::int64_t d_middle = 0;     // between the two windows
    std::int64_t d_known_from = 0; // the first middle whose earlier window is whole
    double d_floor = 0;            // the energy before the last step up
    std::optional<edge> d_peak;
};

} // namespace gr::vblast
