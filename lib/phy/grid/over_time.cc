// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/grid/over_time.h"

#include "phy/phasors.h"

#include <utility>

namespace gr::vblast {

tap_track::tap_track(std::vector<tap_snapshot> snapshots)
    : d_snapshots(std::move(snapshots)), d_phases(1)
{
    for (std::size_t i = 1; i < d_snapshots.size(); ++i) {
        const tap_snapshot& before = d_snapshots[i - 1];
        complex_vector& taps = d_snapshots[i].taps;
        const auto n = static_cast<int>(taps.size());
        const double angle = std::arg(simd::dot(taps.data(), before.taps.data(), n));
        d_phases.push_back(d_phases.back() + std::remainder(angle - d_phases.back(), two_pi));
        simd::scale(taps.data(), phasor(-angle), taps.data(), n);
        double change = 0;
        for (int k = 0; k < n; ++k) {
            change += std::norm(taps[k] - before.taps[k]);
        }
        const double error = before.error + d_snapshots[i].error;
        d_trust.push_back(change > error ? 1 - error / change : 0);
    }
}

void tap_track::taps_at(double time, complex_vector& taps) const
{
    if (d_snapshots.size() == 1) {
        taps = d_snapshots[0].taps;
        return;
    }
    const auto after = std::partition_point(d_snapshots.begin() + 1, d_snapshots.end() - 1,
                                            [&](const tap_snapshot& s) { return s.time < time; });
    const tap_snapshot& before = *std::prev(after);
    const std::size_t i = after - d_snapshots.begin() - 1;
    const double along = (time - before.time) / (after->time - before.time);
    const gr_complex turn = phasor(d_phases[i] + along * (d_phases[i + 1] - d_phases[i]));
    // Far beyond the snapshots, their errors would outgrow the channel's change.
    const auto share = static_cast<float>(0.5 + d_trust[i] * (std::clamp(along, -1.0, 2.0) - 0.5));
    const auto n = static_cast<int>(before.taps.size());
    taps.resize(n);
    simd::scale(before.taps.data(), turn * (1 - share), taps.data(), n);
    simd::add_scaled(after->taps.data(), turn * share, taps.data(), n);
}

namespace {

// Each reading is taken to the turn that a second-order loop expects.
std::vector<double> unwrapped(const std::vector<phase_reading>& readings, double origin)
{
    std::vector<double> angles;
    double phase = 0;
    double slope = 0;
    double time = std::min(origin, readings[0].symbol - 1.0);
    for (const phase_reading& reading : readings) {
        const double interval = reading.symbol - std::exchange(time, reading.symbol);
        phase += slope * interval;
        const double error = std::remainder(std::arg(reading.correlation) - phase, two_pi);
        angles.push_back(phase + error);
        const double gain = std::max(1.0 / static_cast<double>(angles.size()), 0.05);
        phase += std::max(gain, 0.5) * error;
        slope += gain * error / interval;
    }
    return angles;
}

} // namespace

std::vector<float> follow_phase(const std::vector<phase_reading>& readings,
                                double origin,
                                double noise_var,
                                int n_symbols)
{
    std::vector<float> phases(n_symbols);
    if (readings.empty()) {
        return phases;
    }
    std::vector<double> angles = unwrapped(readings, origin);

    // Weighted least squares, in which the origin counts as one more reading.
    double total = readings[0].energy;
    double mean_time = total * origin;
    double mean_angle = 0;
    for (std::size_t i = 0; i < readings.size(); ++i) {
        total += readings[i].energy;
        mean_time += readings[i].energy * readings[i].symbol;
        mean_angle += readings[i].energy * angles[i];
    }
    mean_time /= total;
    mean_angle /= total;
    double extent = readings[0].energy * std::pow(origin - mean_time, 2);
    double rise = readings[0].energy * (origin - mean_time) * -mean_angle;
    for (std::size_t i = 0; i < readings.size(); ++i) {
        const double time = readings[i].symbol - mean_time;
        extent += readings[i].energy * time * time;
        rise += readings[i].energy * time * (angles[i] - mean_angle);
    }
    const double slope = extent > 1e-6 * total ? rise / extent : 0;
    const auto line = [&](int symbol) { return mean_angle + slope * (symbol - mean_time); };

    double wander = 0; // the variance of the true phase about the line
    for (std::size_t i = 0; i < readings.size(); ++i) {
        angles[i] -= line(readings[i].symbol);
        wander += (readings[i].energy * angles[i] * angles[i] - noise_var / 2) / total;
    }
    for (std::size_t i = 0; i < readings.size(); ++i) {
        angles[i] *= wander > 0 ? wander / (wander + noise_var / (2 * readings[i].energy)) : 0;
    }

    std::size_t next = 0;
    for (int symbol = 0; symbol < n_symbols; ++symbol) {
        next += next + 1 < readings.size() && readings[next].symbol < symbol ? 1 : 0;
        double departure = angles[next];
        if (next > 0 && symbol < readings[next].symbol) {
            departure += (angles[next - 1] - departure) * (readings[next].symbol - symbol) /
                         (readings[next].symbol - readings[next - 1].symbol);
        }
        phases[symbol] = static_cast<float>(line(symbol) + departure);
    }
    return phases;
}

} // namespace gr::vblast
