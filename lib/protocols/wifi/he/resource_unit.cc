// SPDX-License-Identifier: GPL-3.0-or-later
#include "protocols/wifi/he/resource_unit.h"

#include "protocols/wifi/rate.h"

#include <algorithm>
#include <array>
#include <cstdlib>

namespace gr::vblast::wifi::he {
namespace {

struct unit_size {
    int tones;
    int n_data;
    int n_short;
    std::array<int, 4> counts; // by width
    // Up to 80 MHz: the first carrier of each unit above the centre. Those below mirror them.
    std::array<std::vector<int>, 3> firsts;
};

const unit_size* size_of(int tones)
{
    static const std::array<unit_size, 7> sizes = { {
        { 26,
          24,
          6,
          { 9, 18, 37, 74 },
          { { { 17, 43, 70, 96 },
              { 4, 30, 58, 84, 111, 138, 164, 192, 218 },
              { 18, 44, 72, 98, 125, 152, 178, 206, 232, 260, 286, 314, 340, 367, 394, 420, 448,
                474 } } } },
        { 52,
          48,
          12,
          { 4, 8, 16, 32 },
          { { { 17, 70 }, { 4, 58, 138, 192 }, { 18, 72, 152, 206, 260, 314, 394, 448 } } } },
        { 106, 102, 24, { 2, 4, 8, 16 }, { { { 17 }, { 4, 138 }, { 18, 152, 260, 394 } } } },
        { 242, 234, 60, { 1, 2, 4, 8 }, { { {}, { 3 }, { 17, 259 } } } },
        { 484, 468, 120, { 0, 1, 2, 4 }, { { {}, {}, { 17 } } } },
        { 996, 980, 240, { 0, 0, 1, 2 }, {} },
        { 1992, 1960, 492, { 0, 0, 0, 1 }, {} },
    } };
    const auto* found = std::find_if(sizes.begin(), sizes.end(),
                                     [tones](const unit_size& own) { return own.tones == tones; });
    return found != sizes.end() ? found : nullptr;
}

// 160 MHz repeats the carriers of 80 MHz to either side of its centre.
std::vector<int> on_both_halves(const std::vector<int>& carriers)
{
    std::vector<int> both;
    for (const int centre : { -512, 512 }) {
        for (const int carrier : carriers) {
            both.push_back(centre + carrier);
        }
    }
    return both;
}

// Above the centre. The pilots are even carriers, and the first is the 6th or 7th of its unit. A
// larger unit takes its pilots from those of the 106-tone units within it.
std::vector<int> upper_pilots(int tones, int width)
{
    const std::vector<int> steps = tones <= 52   ? std::vector{ 0, 14 }
                                   : tones < 996 ? std::vector{ 0, 26, 68, 94 }
                                                 : std::vector{ 0, 68 };
    std::vector<int> pilots;
    if (tones == 26 && width != 40) { // of the unit in the middle
        pilots.push_back(10);
    }
    for (const int first : size_of(tones <= 52 ? 26 : 106)->firsts.at(width_index(width))) {
        for (const int step : steps) {
            pilots.push_back((first + 6) / 2 * 2 + step);
        }
    }
    return pilots;
}

std::vector<int> carriers_within_80(const resource_unit& unit, int width)
{
    const std::vector<int>& firsts = size_of(unit.tones)->firsts.at(width_index(width));
    const int n_below = static_cast<int>(firsts.size());
    const int mirrored = n_units(unit.tones, width) - unit.index; // its place from the top
    std::vector<int> all;
    if (unit.index > n_below && mirrored >= n_below) { // it lies about the centre
        const int inner = unit.tones == 26 ? 4 : unit.tones == 242 ? 2 : 3;
        for (int i = -unit.tones / 2; i < unit.tones / 2; ++i) {
            all.push_back(i < 0 ? i + 1 - inner : i + inner);
        }
        return all;
    }
    const int first = unit.index <= n_below ? 1 - unit.tones - firsts.at(n_below - unit.index)
                                            : firsts.at(n_below - 1 - mirrored);
    for (int i = 0; i < unit.tones; ++i) {
        all.push_back(first + i);
    }
    return all;
}

std::vector<int> pilots_within_80(const resource_unit& unit, int width)
{
    const std::vector<int> upper = upper_pilots(unit.tones, width);
    std::vector<int> own = carriers_within_80(unit, width);
    const auto is_data = [&](int k) {
        return !std::binary_search(upper.begin(), upper.end(), std::abs(k));
    };
    own.erase(std::remove_if(own.begin(), own.end(), is_data), own.end());
    return own;
}

} // namespace

int whole_tones(int width) { return std::array{ 242, 484, 996, 1992 }.at(width_index(width)); }

int n_units(int tones, int width)
{
    const unit_size* own = size_of(tones);
    return own != nullptr ? own->counts.at(width_index(width)) : 0;
}

int n_data_carriers(int tones)
{
    const unit_size* own = size_of(tones);
    return own != nullptr ? own->n_data : 0;
}

// DCM halves it, to an even number for 26 tones.
int n_short_carriers(int tones, bool dcm)
{
    const unit_size* own = size_of(tones);
    return own == nullptr ? 0 : dcm ? own->n_short / 4 * 2 : own->n_short;
}

std::vector<int> resource_unit::carriers(int width) const
{
    return width == 160 ? on_both_halves(carriers_within_80({ 996, 1 }, 80))
                        : carriers_within_80(*this, width);
}

std::vector<int> resource_unit::pilots(int width) const
{
    return width == 160 ? on_both_halves(pilots_within_80({ 996, 1 }, 80))
                        : pilots_within_80(*this, width);
}

} // namespace gr::vblast::wifi::he
