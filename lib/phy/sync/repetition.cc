// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/sync/repetition.h"

#include "phy/phasors.h"

#include <map>
#include <numeric>

namespace gr::vblast {
namespace {

// Over fewer samples, taking out the mean takes too much of the signal with it.
constexpr int shortest_run = 8;
// Fewer pairs than these cannot show a repetition at 0 dB: a span's coherence is then 1/2, and
// noise gives 1 / sqrt(pairs). Prefixes need twice as many, since multipath spoils half of each,
// and a share of the training's length, for a CFO that is good enough to correlate all of it with.
constexpr int least_pairs = 32;
constexpr int least_prefix_pairs = 64;
constexpr int training_per_prefix_pair = 16;
// Each lag may be this many times the last, whose phase then has to be right to half a radian.
constexpr int lag_growth = 6;
// Over all starts, which span about two preambles. So the training wins at a strength 12% below the
// preamble's, and the tilt is too slight to move a peak.
constexpr double lateness_bonus = 0.25;

// Carriers r, r + q, r + 2 q, ... all rotate by 2 pi r / q in fft_len / q samples.
repetition::span span_of(const known_symbol& symbol, int fft_len, int offset, int length)
{
    int q = fft_len;
    int first = fft_len;
    for (int i = 0; i < static_cast<int>(symbol.values.size()); ++i) {
        if (symbol.values[i] != 0.0F) {
            const int carrier = i % fft_len - fft_len / 2;
            first = first == fft_len ? carrier : first;
            q = std::gcd(q, carrier - first);
        }
    }
    const int period = (shortest_run + fft_len / q - 1) / (fft_len / q) * (fft_len / q);
    return { offset, length, period, two_pi * (first * period % fft_len) / fft_len };
}

// Or skipped. Neither shows once the mean is taken out.
bool is_plain_dc(const known_symbol& symbol, int fft_len)
{
    for (std::size_t i = 0; i < symbol.values.size(); ++i) {
        if (symbol.values[i] != 0.0F && static_cast<int>(i) % fft_len != fft_len / 2) {
            return false;
        }
    }
    return true;
}

struct pair_sums {
    gr_complex product; // of the later sample and the earlier one's conjugate
    float energy = 0;   // the mean of the two sides
};

// Each side is taken about its own mean, so that DC does not look periodic. A run too short to
// spare one value is taken about `dc`.
pair_sums sum_pairs(const gr_complex* early, int lag, int n, gr_complex dc, complex_vector& scratch)
{
    scratch.resize(2 * static_cast<std::size_t>(n));
    for (int side = 0; side < 2; ++side) {
        const gr_complex* x = early + side * lag;
        const gr_complex mean = n >= shortest_run ? simd::mean(x, n) : dc;
        std::transform(x, x + n, &scratch[side * n],
                       [mean](gr_complex value) { return value - mean; });
    }
    return { simd::dot(&scratch[n], scratch.data(), n), simd::energy(scratch.data(), 2 * n) / 2 };
}

} // namespace

repetition::repetition(const known_part& known, bool with_preamble)
    : d_known(known), d_has_preamble(with_preamble)
{
    const std::size_t first = with_preamble ? 0 : known.n_preamble_symbols;
    int offset = 0;
    for (std::size_t i = 0; i < known.symbols.size(); ++i) {
        const known_symbol& symbol = known.symbols[i];
        const int length = symbol.prefix_len + symbol.repeats * known.fft_len;
        if (i >= first && !is_plain_dc(symbol, known.fft_len)) {
            if (i > first && symbol.prefix_len == 0 &&
                symbol.values == known.symbols[i - 1].values) {
                d_spans.back().length += length;
            } else {
                d_spans.push_back(span_of(symbol, known.fft_len, offset, length));
            }
        }
        offset += length;
    }
    choose_longest();
    list_comparisons();

    for (const span& own : d_spans) {
        d_n_prefix_pairs += own.length - known.fft_len;
    }
    d_prefixes_suffice =
        d_n_prefix_pairs >=
        std::max(least_prefix_pairs,
                 (known.training_end() - known.training_begin()) / training_per_prefix_pair);
}

void repetition::choose_longest()
{
    for (int i = 0; i < static_cast<int>(d_spans.size()); ++i) {
        const int n_pairs = d_spans[i].n_pairs();
        if (n_pairs >= std::max(d_spans[i].period, least_pairs) &&
            (d_longest < 0 || n_pairs > longest()->n_pairs())) {
            d_longest = i;
        }
    }
    for (const span& other : d_spans) {
        const span* main = longest();
        if (main != nullptr && main->period % other.period == 0 &&
            2 * (other.length - main->period) >= main->n_pairs()) {
            d_reach_before = std::max(d_reach_before, other.offset - main->offset);
            d_reach_after = std::max(d_reach_after, main->offset - other.offset);
        }
    }
}

// Each lag settles the ambiguity of the next. Two thirds of a span's length comes closest to the
// Cramer-Rao bound.
void repetition::list_comparisons()
{
    std::map<int, std::vector<span>> by_lag;
    for (const span& own : d_spans) {
        const int most = std::max((own.length - d_known.prefix_len) * 2 / 3 / own.period, 1);
        for (int periods = 1, done = 0; done < most && own.n_pairs() > 0;
             done = periods, periods = std::min(lag_growth * periods, most)) {
            by_lag[periods * own.period].push_back(own);
        }
    }
    for (auto& [lag, spans] : by_lag) {
        d_comparisons.push_back({ lag, std::move(spans) });
    }
}

repetition::prefix_match
repetition::match_prefixes(const sample_stretch& samples, std::int64_t first, int n_starts) const
{
    constexpr double rounding = 1e-12; // of sums that reach 1
    const int lag = d_known.fft_len;
    const int n = n_starts + d_known.training_end() - lag;
    const int n_spoilt = d_has_preamble ? 0 : n_starts + d_known.training_begin(); // at the most
    complex_vector products(n);
    complex_vector own(n + lag);
    std::vector<float> powers(n + lag);
    std::vector<float> weights;
    for (int rx = 0; rx < samples.n_antennas(); ++rx) {
        const gr_complex* x = samples.at(rx, first);
        const gr_complex mean = simd::mean(x + n_spoilt, n + lag - n_spoilt);
        std::transform(x, x + n + lag, own.begin(),
                       [mean](gr_complex value) { return value - mean; });
        if (const float energy = simd::energy(own.data(), n + lag); energy > 1e-30F) {
            weights.assign(n + lag, 1 / energy);
            simd::add_power(own.data(), weights.data(), powers.data(), n + lag);
            simd::multiply_conjugate(&own[lag], own.data(), own.data(), n);
            simd::add_scaled(own.data(), 1 / energy, products.data(), n);
        }
    }
    std::vector<std::complex<double>> before(n + 1);
    std::vector<double> energy_before(n + 1);
    for (int i = 0; i < n; ++i) {
        before[i + 1] = before[i] + std::complex<double>(products[i]);
        energy_before[i + 1] = energy_before[i] + (powers[i] + powers[i + lag]) / 2;
    }
    prefix_match found{ first, 0, 0 };
    std::complex<double> correlation;
    double best = 0;
    for (int start = 0; start < n_starts; ++start) {
        std::complex<double> sum;
        double energy = rounding;
        for (const span& prefix : d_spans) {
            const int begin = start + prefix.offset;
            const int end = begin + prefix.length - lag;
            sum += before[end] - before[begin];
            energy += energy_before[end] - energy_before[begin];
        }
        const double weight = d_has_preamble ? 1 : (1 + lateness_bonus * start / n_starts) / energy;
        if (const double size = weight * weight * std::norm(sum); size > best) {
            best = size;
            found.start = first + start;
            correlation = sum / energy;
        }
    }
    found.frequency = std::arg(correlation) / lag;
    found.strength = static_cast<float>(std::abs(correlation));
    return found;
}

frequency_estimate repetition::refine(frequency_estimate rough,
                                      const sample_stretch& samples,
                                      std::int64_t start,
                                      int advance,
                                      const complex_vector& dc) const
{
    // Paths of what came before spoil the start of a span, and early ones of what follows its
    // end. They lie about the middle of the prefix when the window opens `advance` early.
    const int prefix = d_known.prefix_len;
    const auto clean_pairs = [&](int n_pairs) {
        if (n_pairs >= 3 * prefix) {
            return std::pair(prefix - advance, n_pairs - prefix);
        }
        const int head = std::clamp(prefix - 2 * advance + advance / 3, 0, n_pairs - 1);
        return std::pair(head, std::max(n_pairs - head - advance / 3, 1));
    };
    complex_vector scratch;
    for (const auto& [lag, spans] : d_comparisons) {
        gr_complex rotation;
        float total_weight = 0;
        int n_pairs = 0;
        for (int rx = 0; rx < samples.n_antennas(); ++rx) {
            pair_sums sums;
            n_pairs = 0;
            for (const span& own : spans) {
                const auto [head, n] = clean_pairs(own.length - lag);
                const pair_sums part =
                    sum_pairs(samples.at(rx, start + own.offset + head), lag, n, dc[rx], scratch);
                const int n_periods = lag / own.period;
                sums.product += part.product * phasor(-own.rotation * n_periods);
                sums.energy += part.energy;
                n_pairs += n;
            }
            // An antenna counts by its SNR, 1 / (1 - coherence). That is capped at 40 dB, and lower
            // where few pairs would show a high coherence by chance.
            if (sums.energy > 1e-30F) {
                const gr_complex coherence = sums.product / sums.energy;
                const float weight = 1 / (1.0001F + 0.5F / static_cast<float>(n_pairs * n_pairs) -
                                          std::abs(coherence));
                rotation += weight * coherence;
                total_weight += weight;
            }
        }
        if (total_weight > 0) {
            const double coherence = std::abs(rotation) / total_weight;
            const double information =
                2.0 * n_pairs * std::abs(rotation) * coherence / (1 + coherence) * lag * lag;
            rough.variance = 1 / (1 / rough.variance + information);
            rough.value += rough.variance * information *
                           std::arg(rotation * phasor(-rough.value * lag)) / lag;
        }
    }
    return rough;
}

} // namespace gr::vblast
