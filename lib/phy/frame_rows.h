// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "detector/arguments.h"

#include <gnuradio/vblast/frame_memory.h>

#include <algorithm>

namespace gr::vblast {

// Asks for a frame's memory, and refuses an answer that does not suit the antennas.
inline std::vector<gr_complex*>
rows_from(const frame_memory& memory, int n_tx, std::size_t n_samples)
{
    std::vector<gr_complex*> rows = memory ? memory(n_samples) : std::vector<gr_complex*>();
    if (static_cast<int>(rows.size()) != n_tx ||
        std::count(rows.begin(), rows.end(), nullptr) > 0) {
        refuse("memory must give a pointer that is not null for each of the ", n_tx, " antennas");
    }
    return rows;
}

// Puts a frame in `frame`, [tx][sample].
inline frame_memory memory_in(std::vector<std::vector<gr_complex>>& frame)
{
    return [&frame](std::size_t n_samples) {
        std::vector<gr_complex*> rows;
        for (std::vector<gr_complex>& samples : frame) {
            samples.resize(n_samples);
            rows.push_back(samples.data());
        }
        return rows;
    };
}

} // namespace gr::vblast
