// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/sync/training_search.h"

#include "phy/phasors.h"

#include <limits>

namespace gr::vblast {
namespace {

// Training can resemble a shifted copy of itself, so near misses are proposed too.
constexpr std::size_t most_matches = 4;
constexpr float near_miss = 0.6F;

int index_of_largest(const std::vector<float>& values, int from, int to)
{
    return static_cast<int>(std::max_element(values.begin() + from, values.begin() + to) -
                            values.begin());
}

} // namespace

training_search::training_search(const known_part& known, int n_starts, double step, double range)
    : d_known(known),
      d_step(step),
      d_range(range),
      d_reach(known.prefix_len * 9 / 8 + 2),
      d_correlator(known, n_starts + 2 * d_reach),
      d_echo_reach(d_reach),
      d_width(
          std::clamp((known.training_end() - known.training_begin()) / (2 * known.training.n_tx()),
                     1,
                     std::max(known.prefix_len, 2) + 1))
{
    study_own_frame();
}

// Searches a frame that has met no channel, to learn how far it can mislead.
void training_search::study_own_frame()
{
    const int n_lags = d_correlator.n_lags();
    const int centre = n_lags / 2;
    sample_stretch own(1);
    own.restart(-n_lags);
    own.extend(d_known.length + 2 * n_lags);
    for (int tx = 0; tx < d_known.training.n_tx(); ++tx) {
        simd::add_scaled(d_known.waveform(tx, 1).data(), phasor(2.4 * tx), own.at(0, 0),
                         d_known.length);
    }
    d_correlator.load(own, d_known.training_begin() - centre, 0);
    d_own_line = strongest_line(d_correlator.spectrum()).share;

    const std::vector<float>& profile = d_correlator.profile(0, 1);
    for (const int way : { -1, 1 }) {
        bool has_dipped = false;
        for (int distance = 1; distance < std::min(2 * d_echo_reach, centre); ++distance) {
            const bool is_high = profile[centre + way * distance] > profile[centre] / 4;
            d_echo_reach = is_high && has_dipped ? distance / 2 : d_echo_reach;
            has_dipped = has_dipped || !is_high;
        }
    }
    d_width = std::min(d_width, 2 * d_echo_reach + 1);

    const auto best_excess = [&](int steps) {
        sliding_sums(d_correlator.profile(shift_for(steps), d_width), d_width, d_sums);
        return *std::max_element(d_sums.begin(), d_sums.end()) - noise_level();
    };
    float wrong = 0;
    for (int steps = 1; steps * d_step < std::min(2 * d_range + d_step, two_pi - d_step / 2);
         ++steps) {
        wrong = std::max(wrong, best_excess(steps));
    }
    d_decisive = 2 * wrong + 0.2F * best_excess(0);
}

int training_search::shift_for(int steps) const
{
    return static_cast<int>(std::lround(steps * d_step / d_correlator.bin_width()));
}

void training_search::load(const sample_stretch& samples, std::int64_t first, double frequency)
{
    d_first = first;
    d_frequency = frequency;
    d_correlator.load(samples, first + begin(), frequency);
}

training_search::line training_search::strongest_line(const std::vector<float>& spectrum)
{
    const int size = static_cast<int>(spectrum.size());
    const int peak = index_of_largest(spectrum, 0, size);
    const int bin =
        spectrum[(peak + size - 1) % size] > spectrum[(peak + 1) % size] ? peak - 1 : peak;
    return { bin, spectrum[(bin + size) % size] + spectrum[(bin + 1) % size] };
}

// A frame's own lines come in families, which multipath raises by a few times at the most.
// A tone is stronger, and stands alone. A false one costs time, and is found out later.
std::optional<double> training_search::find_tone()
{
    const std::vector<float>& spectrum = d_correlator.spectrum();
    const int size = static_cast<int>(spectrum.size());
    const auto at = [&](int bin) { return spectrum[(bin + size) % size]; };
    const auto [bin, share] = strongest_line(spectrum);
    const int nearest = 2 * size / d_correlator.n_samples() + 1;
    const int farthest = std::min(nearest + std::max(4 * size / d_known.fft_len, 16), size / 2);
    if (!(share > std::min(3 * d_own_line, 0.5F)) || farthest <= nearest) {
        return std::nullopt;
    }
    float around = 0;
    for (int distance = nearest; distance < farthest; ++distance) {
        around += at(bin - distance) + at(bin + 1 + distance);
    }
    if (share * static_cast<float>(farthest - nearest) < 10 * around) {
        return std::nullopt;
    }
    const float towards_next =
        std::sqrt(at(bin + 1)) / (std::sqrt(at(bin)) + std::sqrt(at(bin + 1)));
    return std::remainder(
        d_frequency + (bin + static_cast<double>(towards_next)) * d_correlator.bin_width(), two_pi);
}

// An echo outside the prefix interferes in proportion to its distance from it. Among windows
// that do equally well, the one with the echoes in its middle leaves the most room for drift.
void training_search::place_window(const std::vector<float>& profile, int peak, match& found)
{
    d_sorted = profile;
    const auto middle = d_sorted.begin() + static_cast<std::ptrdiff_t>(d_sorted.size() / 2);
    std::nth_element(d_sorted.begin(), middle, d_sorted.end());
    const float floor = std::min(*middle, profile[peak] / 2);
    const auto n_pairs = static_cast<float>(d_correlator.n_live() * d_known.training.n_tx());
    const float above_noise = floor * (1 + std::max(4 / std::sqrt(n_pairs), 1.0F));
    const float strong =
        std::min(std::max(floor + (profile[peak] - floor) / 4, above_noise), profile[peak]);
    int first = peak - d_echo_reach;
    while (first < peak && (profile[first] < strong || profile[first + 1] > profile[first])) {
        ++first;
    }
    std::vector<std::pair<int, float>> echoes;
    for (int lag = peak - d_echo_reach; lag <= peak + d_echo_reach; ++lag) {
        if (profile[lag] >=
            std::min(std::max(3 * floor, above_noise), (profile[peak] + floor) / 2)) {
            echoes.emplace_back(lag, profile[lag] - floor);
        }
    }
    const auto half = static_cast<float>(d_known.prefix_len) / 2;
    float least = std::numeric_limits<float>::max();
    for (int advance = 0; advance <= d_known.prefix_len; ++advance) {
        float cost = 0;
        for (const auto& [lag, power] : echoes) {
            const float off_centre = std::abs(static_cast<float>(lag - first + advance) - half);
            cost += power * (std::max(off_centre - half, 0.0F) +
                             5e-4F * off_centre * off_centre / (half + 1));
        }
        if (cost < least) {
            least = cost;
            found.advance = advance;
        }
    }
    found.start = d_first + first - d_reach;
}

// Adds this offset's clusters to the matches, and returns the best one's excess.
float training_search::try_offset(int steps)
{
    const std::vector<float>& profile = d_correlator.profile(shift_for(steps), d_width);
    sliding_sums(profile, d_width, d_sums);
    const int n_sums = static_cast<int>(d_sums.size());
    const float deviation = std::sqrt(noise_level() / static_cast<float>(d_correlator.n_live()));
    float best = 0;
    for (std::size_t count = 0; count < most_matches; ++count) {
        const int cluster = index_of_largest(d_sums, 0, n_sums);
        const float excess = d_sums[cluster] - noise_level();
        const float to_beat = d_matches.empty() ? 0 : d_matches.front().excess;
        if (!(excess >
              std::max(near_miss * std::max(best, to_beat), (count == 0 ? 2 : 6) * deviation))) {
            break;
        }
        best = std::max(best, excess);
        const int peak = index_of_largest(profile, cluster, cluster + d_width);
        if (peak >= d_reach && peak < d_correlator.n_lags() - d_reach) {
            match found{ 0, 0, d_frequency + steps * d_step, excess };
            place_window(profile, peak, found);
            d_matches.insert(std::find_if(d_matches.begin(), d_matches.end(),
                                          [&](const match& m) { return m.excess < excess; }),
                             found);
        }
        const int spent = std::max(d_echo_reach, d_width - 1);
        std::fill(d_sums.begin() + std::max(peak - spent - d_width + 1, 0),
                  d_sums.begin() + std::min(peak + spent + 1, n_sums), 0.0F);
    }
    return best;
}

const std::vector<training_search::match>& training_search::find(double expected, bool widely)
{
    d_matches.clear();
    if (d_correlator.n_live() == 0) {
        return d_matches;
    }
    const double range = d_range + d_step / 5;
    const int lowest = std::min(static_cast<int>(std::ceil((-range - d_frequency) / d_step)), 0);
    const int highest = std::max(static_cast<int>(std::floor((range - d_frequency) / d_step)), 0);
    const int likeliest = std::clamp(
        static_cast<int>(std::lround((expected - d_frequency) / d_step)), lowest, highest);
    if (try_offset(likeliest) < d_decisive && widely) {
        for (int distance = 1; distance <= highest - lowest; ++distance) {
            for (const int steps : { likeliest - distance, likeliest + distance }) {
                if (steps >= lowest && steps <= highest && try_offset(steps) >= d_decisive) {
                    distance = highest - lowest;
                    break;
                }
            }
        }
    }
    while (d_matches.size() > most_matches ||
           (!d_matches.empty() && d_matches.back().excess < near_miss * d_matches.front().excess)) {
        d_matches.pop_back();
    }
    return d_matches;
}

} // namespace gr::vblast
