// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/sync/repetition_scan.h"

#include "phy/phasors.h"

#include <utility>

namespace gr::vblast {
namespace {

// Noise exceeds d deviations with the probability exp(-d^2): 2e-4 and 1e-7. A false candidate
// costs only time.
constexpr float candidate_deviations = 2.9F;
constexpr float clear_deviations = 4;

// Multipath narrows the band, and so widens the correlation's spread by about this much. Data's
// prefixes may repeat at the same period: a candidate has to exceed half of their correlation, and
// a clear one 1.5 times it. All three were tuned on simulated links, as in qa_finding.py.
constexpr float for_multipath = 1.2F;
constexpr float candidate_over_data = 0.5F;
constexpr float clear_over_data = 1.5F;
// In radians over a block. A tone that far from a notch is left at -30 dB.
constexpr double notch_width = 0.1;

// It divides the period, and is about an eighth of the window, which is the timing's resolution.
int block_for(const repetition::span& span)
{
    for (int block = std::min(std::max(16, span.n_pairs() / 8), span.period); block >= 8; --block) {
        if (span.period % block == 0) {
            return block;
        }
    }
    return span.period;
}

void project_out(const std::vector<complex_vector>& basis, complex_vector& x)
{
    const int n = static_cast<int>(x.size());
    for (const complex_vector& wave : basis) {
        simd::add_scaled(wave.data(), -simd::dot(x.data(), wave.data(), n), x.data(), n);
    }
}

} // namespace

std::optional<candidate> candidate_from(const repetition::prefix_match& match, int n_pairs)
{
    const float deviations = match.strength * std::sqrt(static_cast<float>(n_pairs));
    if (!(deviations > candidate_deviations)) {
        return std::nullopt;
    }
    return candidate{ match.start, match.frequency, match.strength, deviations > clear_deviations };
}

repetition_scan::repetition_scan(const known_part& known, const repetition& pattern, int n_rx)
    : d_span(pattern.longest()), d_fill(known.fill()), d_notched(n_rx), d_antennas(n_rx)
{
    if (d_span == nullptr) { // no two frames start within one range
        d_block = 16;
        d_margin = std::max((known.length + known.symbol_len()) / 2 - 2, 16);
        return;
    }
    d_block = block_for(*d_span);
    d_window = std::max((d_span->n_pairs() - d_block / 2) / d_block, 1) * d_block;
    d_margin = std::max({ d_window / 2, 2 * d_block, known.prefix_len });
    if (d_span->period == known.fft_len) {
        d_data_strength =
            static_cast<float>(known.prefix_len) / static_cast<float>(known.symbol_len());
    }
    d_earlier.resize(n_rx * static_cast<std::size_t>(d_span->period));
    d_earlier_sizes.resize(d_earlier.size() / d_block);
    d_products.resize(d_block);
    d_sums.resize(d_window / d_block);
}

std::int64_t repetition_scan::start_implied_now() const
{
    return d_span != nullptr ? d_scanned - d_window - d_span->period - d_span->offset : d_scanned;
}

void repetition_scan::notch(const std::vector<double>& frequencies)
{
    d_notches = frequencies;
    d_tone_basis.clear();
    for (const double frequency : frequencies) {
        complex_vector wave(d_block);
        fill_phasors(wave, 0, frequency);
        const gr_complex mean = simd::mean(wave.data(), d_block);
        for (gr_complex& value : wave) {
            value -= mean;
        }
        project_out(d_tone_basis, wave);
        if (const float energy = simd::energy(wave.data(), d_block); energy > 1e-6F) {
            simd::scale(wave.data(), 1 / std::sqrt(energy), wave.data(), d_block);
            d_tone_basis.push_back(std::move(wave));
        }
    }
}

bool repetition_scan::notches(double frequency) const
{
    return d_span == nullptr || std::any_of(d_notches.begin(), d_notches.end(), [&](double notch) {
               return std::abs(std::remainder(notch - frequency, two_pi)) * d_block < notch_width;
           });
}

void repetition_scan::forget_window()
{
    std::fill(d_earlier.begin(), d_earlier.end(), 0.0F);
    std::fill(d_earlier_sizes.begin(), d_earlier_sizes.end(), 0.0F);
    std::fill(d_sums.begin(), d_sums.end(), sums{});
    d_earlier_slot = d_sum_slot = 0;
    d_rising.reset();
    d_rise_end = d_scanned;
}

void repetition_scan::restart(std::int64_t begin)
{
    d_begin = d_scanned = begin;
    d_searched_to = std::numeric_limits<std::int64_t>::min();
    notch({});
    forget_window();
}

void repetition_scan::rewind(std::int64_t to)
{
    d_scanned -= (d_scanned - to) / d_block * d_block;
    d_searched_to = d_scanned - d_span->offset;
    forget_window();
}

// The same projection of each block keeps whatever repeats, and leaves noise white.
void repetition_scan::sum_block(const sample_stretch& samples, sums& block)
{
    const int n_rx = samples.n_antennas();
    for (int rx = 0; rx < n_rx; ++rx) {
        d_antennas[rx] = samples.at(rx, d_scanned);
    }
    for (int rx = 0; rx < n_rx && !d_tone_basis.empty(); ++rx) {
        d_notched[rx].assign(d_antennas[rx], d_antennas[rx] + d_block);
        project_out(d_tone_basis, d_notched[rx]);
        d_antennas[rx] = d_notched[rx].data();
    }
    simd::correlate_levelled(d_antennas.data(), n_rx, d_block, &d_earlier[d_earlier_slot * d_block],
                             &d_earlier_sizes[d_earlier_slot], d_products.data(), block);
    d_block_energy = 0;
    for (int rx = 0; rx < n_rx; ++rx) {
        d_block_energy +=
            d_earlier_sizes[d_earlier_slot + rx] * d_earlier_sizes[d_earlier_slot + rx];
    }
    d_earlier_slot = d_earlier_slot + n_rx == d_earlier_sizes.size() ? 0 : d_earlier_slot + n_rx;
}

// Either by the standard of one antenna, or by the spread that these antennas show together,
// which is less as far as their noise is independent. A narrow band and multipath widen it.
bool repetition_scan::stands_out(const sums& window, float strength, float deviations) const
{
    const float excess =
        strength - (deviations > candidate_deviations ? clear_over_data : candidate_over_data) *
                       d_data_strength;
    const float variance = std::min(1 / static_cast<float>(d_window),
                                    for_multipath * window.levelled_spread /
                                        (d_fill * window.levelled_energy * window.levelled_energy));
    return excess > 0 && excess * excess > deviations * deviations * variance;
}

std::optional<candidate> repetition_scan::step(const sample_stretch& samples)
{
    if (d_span == nullptr) {
        const std::int64_t start = std::exchange(d_scanned, d_scanned + d_block);
        if (start + d_block - 1 <= d_searched_to) {
            return std::nullopt;
        }
        const std::int64_t centre = start == d_begin ? d_begin : d_searched_to;
        d_searched_to = centre + 2 * d_margin;
        return candidate{ centre, 0, 0, true };
    }
    sum_block(samples, d_sums[d_sum_slot]);
    d_sum_slot = d_sum_slot + 1 == d_sums.size() ? 0 : d_sum_slot + 1;
    d_scanned += d_block;
    sums window{};
    for (const sums& block : d_sums) {
        window.levelled += block.levelled;
        window.levelled_energy += block.levelled_energy;
        window.levelled_spread += block.levelled_spread;
        window.plain += block.plain;
        window.plain_energy += block.plain_energy;
    }

    // Levelling copes with an antenna or a moment that is much noisier than the rest. The plain
    // sums cope with many antennas that hear next to nothing.
    if (window.levelled_energy > 0) {
        const gr_complex levelled = window.levelled / window.levelled_energy;
        const gr_complex plain = window.plain / window.plain_energy;
        const bool by_plain =
            std::norm(plain) >
            std::max(std::norm(levelled),
                     candidate_deviations * candidate_deviations / static_cast<float>(d_window));
        const gr_complex correlation = by_plain ? plain : levelled;
        const float strength = std::sqrt(std::norm(correlation));
        const std::int64_t start = start_implied_now();
        if (d_rising
                ? strength > d_rising->strength
                : start >= d_searched_to && stands_out(window, strength, candidate_deviations)) {
            d_rise_end = std::max(d_rise_end, d_scanned + (d_rising ? d_window / 2 : d_window));
            const double frequency = std::arg(correlation * phasor(-d_span->rotation)) /
                                     static_cast<double>(d_span->period);
            d_rising = { start, frequency, strength,
                         stands_out(window, strength, clear_deviations) };
        }
    }
    if (!d_rising || d_scanned < d_rise_end) {
        return std::nullopt;
    }
    d_searched_to = d_rising->start + d_margin;
    return std::exchange(d_rising, std::nullopt);
}

} // namespace gr::vblast
