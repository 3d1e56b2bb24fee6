// SPDX-License-Identifier: GPL-3.0-or-later
#include "alphabet.h"

#include "arguments.h"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace gr::vblast {
namespace {

using point_list = std::vector<std::complex<float>>;

float checked_mean_power(const point_list& points)
{
    require_range<std::size_t>("the number of constellation points", points.size(), 2,
                               1U << max_bits);
    double sum = 0;
    for (const std::complex<double> point : points) {
        if (!std::isfinite(std::norm(point))) {
            refuse("constellation has the point ", point, "; points must be finite");
        }
        sum += std::norm(point);
    }
    const double power = sum / static_cast<double>(points.size());
    require_range("the constellation's mean power", power, 1e-16, 1e16);
    return static_cast<float>(power);
}

// Fills in the grid and its cells' labels if each node of a grid has one point.
void recognise_grid(const point_list& points, alphabet& a)
{
    const int rows = static_cast<int>(std::lround(std::sqrt(a.n_points)));
    const int levels = a.n_points == 2 ? 2 : rows;
    if (levels * rows != a.n_points) {
        return;
    }
    std::complex<float> corner = points[0];
    float right = points[0].real();
    for (const auto point : points) {
        corner = { std::min(corner.real(), point.real()), std::min(corner.imag(), point.imag()) };
        right = std::max(right, point.real());
    }
    const auto last = static_cast<float>(levels - 1);
    const float step = (right - corner.real()) / last;

    constexpr float tolerance = 1e-4F; // of a step: allows for points typed as decimals
    std::vector<std::int32_t> labels(a.n_points, -1);
    for (int label = 0; label < a.n_points; ++label) {
        const std::complex<float> at = (points[label] - corner) / step;
        const std::complex<float> node(std::round(at.real()), std::round(at.imag()));
        if (!(std::norm(at - node) < tolerance * tolerance) || node.imag() >= rows) {
            return;
        }
        auto& cell = labels[static_cast<int>(node.real()) * rows + static_cast<int>(node.imag())];
        if (cell >= 0) {
            return;
        }
        cell = label;
    }
    a.levels = levels;
    a.rows = rows;
    a.corner = corner;
    a.step = step;
    a.label_of_cell = labels;
}

int bit_of(const bit_group& group, int point, int bit, int n_bits)
{
    return (group.labels[point] >> (n_bits - 1 - bit)) & 1;
}

void list_halves(bit_group& group, int n_bits)
{
    for (const int bit : group.bits) {
        for (const int value : { 0, 1 }) {
            for (int k = 0; k < static_cast<int>(group.points.size()); ++k) {
                if (bit_of(group, k, bit, n_bits) == value) {
                    group.halves.push_back(k);
                }
            }
        }
    }
}

void recognise_form(bit_group& axis, int n_bits)
{
    // A bit's value at each level, the lowest level in the lowest place.
    const auto pattern = [&](int own) {
        int values = 0;
        for (int k = 0; k < static_cast<int>(axis.labels.size()); ++k) {
            values |= bit_of(axis, k, axis.bits[own], n_bits) << k;
        }
        return values;
    };
    const auto is = [&](int own, int wanted) {
        const int inverse = wanted ^ ((1 << axis.labels.size()) - 1);
        axis.polarity[own] = pattern(own) == wanted ? 1.0F : -1.0F;
        return pattern(own) == wanted || pattern(own) == inverse;
    };
    // Whether the bits can be put in an order that gives these patterns.
    const auto is_gray = [&](const std::vector<int>& wanted) {
        if (axis.bits.size() != wanted.size() || axis.points.size() != 1U << wanted.size()) {
            return false;
        }
        for (int own = 0; own < static_cast<int>(wanted.size()); ++own) {
            for (std::size_t other = own + 1; other < wanted.size() && !is(own, wanted[own]);
                 ++other) {
                std::swap(axis.bits[own], axis.bits[other]);
            }
            if (!is(own, wanted[own])) {
                return false;
            }
        }
        return true;
    };
    axis.centre = (axis.points.front().real() + axis.points.back().real()) / 2;
    if (axis.points.size() == 1) {
        axis.form = bit_group::one_level;
    } else if (is_gray({ 0b10 })) {
        axis.form = bit_group::two_levels;
    } else if (is_gray({ 0b1100, 0b1001 })) {
        axis.form = bit_group::four_gray_levels;
    } else if (is_gray({ 0b11110000, 0b11000011, 0b10011001 })) {
        axis.form = bit_group::eight_gray_levels;
    }
}

bit_group axis_group(const alphabet& a, bool imaginary)
{
    const int along = imaginary ? 1 : a.rows;
    const int across = imaginary ? a.rows : 1;
    const int n_levels = imaginary ? a.rows : a.levels;
    bit_group group;
    std::int32_t other_axis_bits = 0;
    for (int k = 0, cell = 0; k < n_levels; ++k, cell += along) {
        const auto point = a.point_of_cell[cell];
        group.points.emplace_back(imaginary ? point.imag() : point.real());
        group.labels.push_back(a.label_of_cell[cell]);
        for (int other = 1; other < a.n_points / n_levels; ++other) {
            other_axis_bits |= a.label_of_cell[cell] ^ a.label_of_cell[cell + other * across];
        }
    }
    for (int bit = 0; bit < a.n_bits; ++bit) {
        if (((other_axis_bits >> (a.n_bits - 1 - bit)) & 1) == 0) {
            group.bits.push_back(bit);
        }
    }
    recognise_form(group, a.n_bits);
    group.level_of_bits.resize(std::size_t{ 1 } << group.bits.size());
    for (int k = 0; k < n_levels; ++k) {
        int own = 0;
        for (const int bit : group.bits) {
            own = 2 * own + bit_of(group, k, bit, a.n_bits);
        }
        group.level_of_bits[own] = group.points[k].real();
    }
    return group;
}

std::vector<bit_group> group_bits(const point_list& points, const alphabet& a)
{
    if (a.levels > 0) {
        std::vector<bit_group> axes = { axis_group(a, false), axis_group(a, true) };
        if (static_cast<int>(axes[0].bits.size() + axes[1].bits.size()) == a.n_bits) {
            return axes;
        }
    }
    bit_group all;
    all.points = points;
    all.labels.resize(a.n_points);
    all.bits.resize(a.n_bits);
    std::iota(all.labels.begin(), all.labels.end(), 0);
    std::iota(all.bits.begin(), all.bits.end(), 0);
    return { all };
}

void tabulate_level_labels(alphabet& a)
{
    if (a.bit_groups.size() != 2 || a.n_points != 1 << a.n_bits || a.n_bits > 8) {
        return;
    }
    a.row_bits = static_cast<int>(a.bit_groups[1].bits.size());
    for (int level = 0; level < a.levels; ++level) {
        a.level_labels[0][level] = a.bit_groups[0].labels[level];
    }
    for (int level = 0; level < a.rows; ++level) {
        a.level_labels[1][level] = a.bit_groups[1].labels[level] ^ a.label_of_cell[0];
    }
}

void tabulate_level_values(alphabet& a)
{
    if (a.row_bits < 0) {
        return;
    }
    for (int cell = 0; cell < a.n_points; ++cell) {
        a.level_values[0][cell / a.rows] = a.point_of_cell[cell].real();
        a.level_values[1][cell % a.rows] = a.point_of_cell[cell].imag();
    }
    const auto same = [](float x, float y) { return x == y && std::signbit(x) == std::signbit(y); };
    a.has_level_values = true;
    for (int cell = 0; cell < a.n_points; ++cell) {
        a.has_level_values = a.has_level_values &&
                             same(a.level_values[0][cell / a.rows], a.point_of_cell[cell].real()) &&
                             same(a.level_values[1][cell % a.rows], a.point_of_cell[cell].imag());
    }
}

} // namespace

alphabet::alphabet(const point_list& points)
    : point_of_label(points),
      n_points(static_cast<int>(points.size())),
      power(checked_mean_power(points)),
      inverse_power(1 / power),
      label_of_cell(points.size())
{
    while ((1 << n_bits) < n_points) {
        ++n_bits;
    }
    std::iota(label_of_cell.begin(), label_of_cell.end(), 0);
    recognise_grid(points, *this);
    for (const auto label : label_of_cell) {
        point_of_cell.push_back(points[label]);
    }
    bit_groups = group_bits(points, *this);
    for (auto& group : bit_groups) {
        list_halves(group, n_bits);
    }
    tabulate_level_labels(*this);
    tabulate_level_values(*this);
    add_erasure();
}

void alphabet::add_erasure()
{
    point_of_cell.emplace_back(0.0F);
    label_of_cell.resize(std::max(n_points + 1, 2 * most_lanes));
}

} // namespace gr::vblast
