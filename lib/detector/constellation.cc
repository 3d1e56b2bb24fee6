// SPDX-License-Identifier: GPL-3.0-or-later
#include "arguments.h"

#include <gnuradio/vblast/constellation.h>

#include <cmath>
#include <map>

namespace gr::vblast {

std::vector<std::complex<float>> constellation_points(const std::string& name)
{
    if (name == "bpsk") {
        return { -1.0F, 1.0F };
    }
    static const std::map<std::string, int> levels_of = {
        { "qpsk", 2 }, { "qam16", 4 }, { "qam64", 8 }, { "qam256", 16 }, { "qam1024", 32 }
    };
    const auto found = levels_of.find(name);
    if (found == levels_of.end()) {
        refuse("constellation is '", name,
               "'; the names are bpsk, qpsk, qam16, qam64, qam256 and qam1024");
    }
    const int levels = found->second;
    const int n_points = levels * levels;
    const double unit = std::sqrt(1.5 / (n_points - 1));
    const auto level = [&](int k) { return static_cast<float>((2 * k + 1 - levels) * unit); };
    const auto gray = [](int k) { return k ^ (k >> 1); };

    std::vector<std::complex<float>> points(n_points);
    for (int i = 0; i < levels; ++i) {
        for (int q = 0; q < levels; ++q) {
            points[gray(i) * levels + gray(q)] = { level(i), level(q) };
        }
    }
    return points;
}

} // namespace gr::vblast
