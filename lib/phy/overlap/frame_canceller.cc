// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/overlap/frame_canceller.h"

#include "channel/clock_offset.h"
#include "phy/estimation/track_smoother.h"
#include "phy/phasors.h"

#include <functional>
#include <utility>

namespace gr::vblast {
namespace {

// A path between two samples has the tails of a sinc, which hold under -20 dB of it beyond this
// many taps, and far less within the band.
constexpr int sinc_taps = 6;
// The filter by which the gain is first measured comes from this many symbols. The CFO's error
// rotates them little.
constexpr int first_symbols = 32;
// From this length on, the receiver's SFO is known well enough to do more good than harm.
constexpr int symbols_for_sfo = 200;
// Each level of corrections has so many parts for each of the last, down to this many symbols.
// Another level follows if this one took a fifth of the residual, 1 dB.
constexpr int parts_per_level = 4;
constexpr int least_part_symbols = 8;
constexpr float useful_share = 0.2F;
// The powers of symbols that hold the same senders differ by less.
constexpr float uneven_ratio = 4;

} // namespace

// Cyclic shifts that the replica does not know of come early by up to a quarter of the prefix.
frame_canceller::frame_canceller(const known_part& known)
    : d_known(known),
      d_n_early(known.prefix_len / 4 + sinc_taps),
      d_n_taps(d_n_early + known.prefix_len + sinc_taps),
      d_filter(d_n_taps)
{
}

void frame_canceller::add_offsets(signals& streams, const frame_measurements& measured) const
{
    const std::size_t n = streams[0].size();
    if (n > std::size_t{ symbols_for_sfo } * d_known.symbol_len()) {
        for (complex_vector& samples : streams) {
            samples.resize(n + clock_offset::look_ahead);
        }
        clock_offset(static_cast<int>(streams.size()), measured.clock_ppm)
            .resample(streams, static_cast<int>(streams[0].size()));
    }
    complex_vector phasors(streams[0].size());
    fill_phasors(phasors, 0, two_pi * measured.freq_offset / d_known.fft_len);
    for (complex_vector& samples : streams) {
        simd::multiply(samples.data(), phasors.data(), samples.data(),
                       static_cast<int>(phasors.size()));
    }
}

// Multiplies the streams by the gain that each symbol shows against what was expected.
void frame_canceller::follow_gain(signals& streams,
                                  const signals& received,
                                  const signals& expected) const
{
    const auto n = static_cast<int>(streams[0].size());
    const int step = d_known.symbol_len();

    std::vector<double> times, sizes, phases, size_precisions, phase_precisions;
    gr_complex lately = 1; // the phase is unwrapped against it, so that one wrong symbol is no slip
    double lately_phase = 0;
    for (int first = 0; first < n; first += step) {
        const int count = std::min(step, n - first);
        gr_complex product;
        float energy = 1e-30F;
        float total = 0;
        for (std::size_t rx = 0; rx < received.size(); ++rx) {
            const gr_complex* y = &received[rx][first + d_n_early];
            product += simd::dot(y, &expected[rx][first + d_n_early], count);
            energy += simd::energy(&expected[rx][first + d_n_early], count);
            total += simd::energy(y, count);
        }
        const gr_complex gain = product / energy;
        // Another sender comes from one direction, so more antennas do not average it away.
        const double noise = std::max(total - std::norm(gain) * energy, 1e-6F * total) + 1e-30;
        const gr_complex before = std::exchange(lately, lately + gain);
        lately_phase += std::arg(lately * std::conj(before));
        lately /= 2;
        times.push_back(static_cast<double>(times.size()));
        sizes.push_back(std::abs(gain));
        phases.push_back(lately_phase + std::arg(gain * std::conj(lately)));
        size_precisions.push_back(2.0 * count * energy / noise);
        phase_precisions.push_back(size_precisions.back() * std::norm(gain));
    }
    smooth_track(times, size_precisions, sizes);
    smooth_track(times, phase_precisions, phases);
    for (int first = 0; first < n; first += step) {
        const gr_complex gain =
            static_cast<float>(sizes[first / step]) * phasor(phases[first / step]);
        for (complex_vector& samples : streams) {
            simd::scale(&samples[first], gain, &samples[first], std::min(step, n - first));
        }
    }
}

float frame_canceller::take(const signals& streams, int first, int end, signals& rest)
{
    const float share = d_filter.fit(streams, first, end, rest);
    d_filter.add(streams, first, end, -1, rest);
    return share;
}

// The other sender seldom covers the whole frame, and the rest shows the filter far better. So a
// second step weights each symbol by the inverse of the power that the first has left in it.
void frame_canceller::take_whole(const signals& streams, signals& rest)
{
    const auto n = static_cast<int>(streams[0].size());
    const int step = d_known.symbol_len();
    take(streams, 0, n, rest);
    std::vector<float> powers((rest[0].size() + step - 1) / step, 1e-30F);
    for (const complex_vector& samples : rest) {
        for (std::size_t i = 0; i < powers.size(); ++i) {
            const int first =
                std::min(static_cast<int>(i) * step, static_cast<int>(samples.size()) - step);
            powers[i] += simd::energy(&samples[first], step);
        }
    }
    const auto [least, most] = std::minmax_element(powers.begin(), powers.end());
    if (*most < uneven_ratio * *least) {
        return;
    }
    const auto weighted = [&, unit = *least](signals rows, int lag) {
        for (complex_vector& row : rows) {
            for (int i = 0; i < static_cast<int>(powers.size()); ++i) {
                const int size = static_cast<int>(row.size());
                const int first = std::clamp(i * step - lag, 0, size);
                const int end = std::clamp((i + 1) * step - lag, 0, size);
                simd::scale(row.data() + first, std::sqrt(unit / powers[i]), row.data() + first,
                            end - first);
            }
        }
        return rows;
    };
    d_filter.fit(weighted(streams, d_n_early), 0, n, weighted(rest, 0));
    d_filter.add(streams, 0, n, -1, rest);
}

void frame_canceller::subtract(replica sent,
                               const frame_measurements& measured,
                               sample_stretch& samples,
                               sample_stretch& image)
{
    signals& streams = sent.streams;
    add_offsets(streams, measured);
    const std::int64_t begin = measured.start - d_n_early;
    image.restart(begin);
    const auto n = static_cast<int>(std::min(static_cast<std::int64_t>(streams[0].size()),
                                             samples.end() - begin - d_n_taps + 1));
    if (begin < samples.begin() || n <= sent.remapped_at) {
        return;
    }
    for (complex_vector& own : streams) {
        own.resize(n);
    }
    image.extend(n + d_n_taps - 1);
    signals rest;
    for (int rx = 0; rx < samples.n_antennas(); ++rx) {
        rest.emplace_back(samples.at(rx, begin), samples.at(rx, image.end()));
    }

    const int remapped = sent.remapped_at;
    const int first_end = std::min(remapped + first_symbols * d_known.symbol_len(), n);
    d_filter.fit(streams, remapped, first_end, rest);
    const signals received = rest;
    signals expected(rest.size(), complex_vector(rest[0].size()));
    d_filter.add(streams, 0, n, 1, expected);
    follow_gain(streams, received, expected);
    take_whole(streams, rest);
    for (std::size_t rx = 0; rx < rest.size(); ++rx) {
        std::transform(received[rx].begin(), received[rx].end(), rest[rx].begin(),
                       expected[rx].begin(), std::minus());
    }
    follow_gain(streams, received, expected);
    rest = received;
    take_whole(streams, rest);
    if (remapped > 0 && take(streams, 0, remapped, rest) > useful_share) {
        take(streams, remapped, n, rest);
    }
    const std::int64_t length = n - remapped;
    float share = 1;
    for (std::int64_t n_parts = parts_per_level;
         share > useful_share && length / n_parts >= least_part_symbols * d_known.symbol_len();
         n_parts *= parts_per_level) {
        share = 0;
        for (std::int64_t part = 0; part < n_parts; ++part) {
            share = std::max(
                share, take(streams, static_cast<int>(remapped + length * part / n_parts),
                            static_cast<int>(remapped + length * (part + 1) / n_parts), rest));
        }
    }

    for (int rx = 0; rx < samples.n_antennas(); ++rx) {
        std::transform(samples.at(rx, begin), samples.at(rx, image.end()), rest[rx].begin(),
                       image.at(rx, begin), std::minus());
        std::copy(rest[rx].begin(), rest[rx].end(), samples.at(rx, begin));
    }
}

} // namespace gr::vblast
