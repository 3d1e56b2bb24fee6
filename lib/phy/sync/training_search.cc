// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/sync/training_search.h"

#include "phy/phasors.h"

#include <limits>

namespace gr::vblast {
namespace {

// The constants of this file that have no derivation were tuned on simulated links, as in
// qa_finding.py. A wrong proposal costs only time, so they lean towards proposing.

// Training can resemble a shifted copy of itself, so near misses are proposed too.
constexpr std::size_t most_matches = 4;
constexpr float near_miss = 0.6F; // of the best match's excess
// A cluster has to exceed the noise by this many deviations, if it is the best or a further one,
// and the level that data would give by this ratio.
constexpr float first_deviations = 2;
constexpr float further_deviations = 6;
constexpr float over_data = 1.4F;
// At a wrong CFO, multipath may double what the ideal frame gives there, and noise add this share
// of its full excess.
constexpr float mistakable_by_multipath = 2;
constexpr float mistakable_by_noise = 0.2F;
// A path sets the start if it has this share of the strongest one's power. The same share of the
// main peak makes a sidelobe an alias.
constexpr float strong_path = 0.25F;
// A path counts for the window's place if it exceeds the floor by this ratio, or by these
// deviations.
constexpr float path_over_floor = 3;
constexpr float path_deviations = 4;
// The weight of the paths' distance from the prefix's middle, which only breaks ties.
constexpr float centring_weight = 5e-4F;
// A tone has this many times the power of the frame's own strongest line, and of the bins around
// it.
constexpr float tone_over_own_line = 3;
constexpr float tone_over_neighbours = 10;

int index_of_largest(const std::vector<float>& values, int from, int to)
{
    const float* first = &values[from];
    return static_cast<int>(
        std::find(first, first + (to - from - 1), largest_of(first, to - from)) - values.data());
}

// The mean of all but the peaks.
float floor_of(const std::vector<float>& profile)
{
    const int n = static_cast<int>(profile.size());
    const float* values = profile.data();
    float mean = std::numeric_limits<float>::max() / 4;
    for (int round = 0; round < 4; ++round) {
        const float limit = 2 * mean;
        float sum = 0;
#pragma omp simd reduction(+ : sum)
        for (int i = 0; i < n; ++i) {
            sum += values[i] < limit ? values[i] : limit;
        }
        mean = sum / static_cast<float>(n);
    }
    return mean;
}

// As wide as the prefix, unless so many lags would take in much of any signal. A symbol that is
// repeated often counts for little more than one.
int cluster_width(const known_part& known)
{
    double repeats = 0;
    double squares = 0;
    for (std::size_t i = known.n_preamble_symbols; i < known.symbols.size(); ++i) {
        const int own = is_skipped(known.symbols[i]) ? 0 : known.symbols[i].repeats;
        repeats += own;
        squares += own * own;
    }
    const auto n_values = static_cast<int>(known.fft_len * repeats * repeats / squares);
    return std::clamp(n_values / (4 * known.training.n_tx()) + 1, 1,
                      std::max(known.prefix_len, 2) + 1);
}

} // namespace

training_search::training_search(const known_part& known, int n_starts, double step, double range)
    : d_known(known),
      d_step(step),
      d_range(range),
      d_reach(reach_for(known)),
      d_correlator(known, n_starts + 2 * d_reach),
      d_path_reach(d_reach),
      d_width(cluster_width(known))
{
    study_own_frame();
}

// Searches a frame that has met no channel, to learn how far it can mislead.
void training_search::study_own_frame()
{
    const int n_lags = d_correlator.n_lags();
    const int centre = n_lags / 2;
    constexpr double golden_angle = 2.4; // so that no two transmitters add in phase
    sample_stretch own(1);
    own.restart(-n_lags);
    own.extend(d_known.length + 2 * n_lags);
    for (int tx = 0; tx < d_known.training.n_tx(); ++tx) {
        simd::add_scaled(d_known.waveform(tx, 1).data(), phasor(golden_angle * tx), own.at(0, 0),
                         d_known.length);
    }
    d_correlator.load(own, d_known.training_begin() - centre, 0);
    d_own_line = strongest_line(d_correlator.spectrum()).share;

    const std::vector<float>& profile = d_correlator.profile(0);
    for (const int way : { -1, 1 }) {
        bool has_dipped = false;
        for (int distance = 1; distance < std::min(2 * d_path_reach, centre); ++distance) {
            const bool is_high = profile[centre + way * distance] > strong_path * profile[centre];
            d_path_reach = is_high && has_dipped ? distance / 2 : d_path_reach;
            has_dipped = has_dipped || !is_high;
        }
    }
    d_width = std::min(d_width, 2 * d_path_reach + 1);

    const auto best_excess = [&](int steps) {
        sliding_sums(d_correlator.profile(shift_for(steps)), d_width, d_sums);
        return *std::max_element(d_sums.begin(), d_sums.end()) - noise_level();
    };
    const float whole = best_excess(0);
    d_mistakable.assign(1, 0);
    for (int steps = 1; (steps - 1) * d_step < std::min(2 * d_range + d_step, two_pi); ++steps) {
        d_mistakable.push_back(mistakable_by_multipath * best_excess(steps) +
                               mistakable_by_noise * whole);
    }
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
    if (!(share > std::min(tone_over_own_line * d_own_line, (3 + d_own_line) / 4)) ||
        farthest <= nearest) {
        return std::nullopt;
    }
    float around = 0;
    for (int distance = nearest; distance < farthest; ++distance) {
        around += at(bin - distance) + at(bin + 1 + distance);
    }
    if (share * static_cast<float>(farthest - nearest) < tone_over_neighbours * around) {
        return std::nullopt;
    }
    const float towards_next =
        std::sqrt(at(bin + 1)) / (std::sqrt(at(bin)) + std::sqrt(at(bin + 1)));
    return std::remainder(
        d_frequency + (bin + static_cast<double>(towards_next)) * d_correlator.bin_width(), two_pi);
}

// A path outside the prefix interferes in proportion to its distance from it. Among windows
// that do equally well, the one with the paths in its middle leaves the most room for drift.
void training_search::place_window(const std::vector<float>& profile,
                                   int peak,
                                   float floor,
                                   match& found) const
{
    floor = std::min(floor, profile[peak] / 2);
    const auto n_pairs = static_cast<float>(d_correlator.n_live() * d_known.training.n_tx());
    const float above_noise = floor * (1 + std::max(path_deviations / std::sqrt(n_pairs), 1.0F));
    const float strong = std::min(
        std::max(floor + strong_path * (profile[peak] - floor), above_noise), profile[peak]);
    int first = std::min(peak - d_path_reach + 1, peak);
    while (first < peak &&
           profile[first] < std::max({ strong, profile[first - 1], profile[first + 1] })) {
        ++first;
    }
    std::vector<std::pair<int, float>> paths;
    for (int lag = peak - d_path_reach; lag <= peak + d_path_reach; ++lag) {
        if (profile[lag] >=
            std::min(std::max(path_over_floor * floor, above_noise), (profile[peak] + floor) / 2)) {
            paths.emplace_back(lag, profile[lag] - floor);
        }
    }
    const auto half = static_cast<float>(d_known.prefix_len) / 2;
    float least = std::numeric_limits<float>::max();
    for (int advance = 0; advance <= d_known.prefix_len; ++advance) {
        float cost = 0;
        for (const auto& [lag, power] : paths) {
            const float off_centre = std::abs(static_cast<float>(lag - first + advance) - half);
            cost += power * (std::max(off_centre - half, 0.0F) +
                             centring_weight * off_centre * off_centre / (half + 1));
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
    const std::vector<float>& profile = d_correlator.profile(shift_for(steps));
    sliding_sums(profile, d_width, d_sums);
    const int n_sums = static_cast<int>(d_sums.size());
    const float deviation = std::sqrt(noise_level() / static_cast<float>(d_correlator.n_live()));
    // Data fills the profile evenly, at a level that its spectrum sets.
    const float floor = floor_of(profile);
    const float above_data = over_data * floor * static_cast<float>(d_width) - noise_level();
    float best = 0;
    for (std::size_t count = 0; count < most_matches; ++count) {
        const int cluster = index_of_largest(d_sums, 0, n_sums);
        const float excess = d_sums[cluster] - noise_level();
        const float to_beat = d_matches.empty() ? 0 : d_matches.front().excess;
        if (!(excess >
              std::max({ near_miss * std::max(best, to_beat), above_data,
                         (count == 0 ? first_deviations : further_deviations) * deviation }))) {
            break;
        }
        best = std::max(best, excess);
        const int peak = index_of_largest(profile, cluster, cluster + d_width);
        if (peak >= d_reach && peak < d_correlator.n_lags() - d_reach) {
            match found{ 0, 0, d_frequency + steps * d_step, excess };
            place_window(profile, peak, floor, found);
            d_matches.insert(std::find_if(d_matches.begin(), d_matches.end(),
                                          [&](const match& m) { return m.excess < excess; }),
                             found);
        }
        const int spent = std::max(d_path_reach, d_width - 1);
        std::fill(d_sums.begin() + std::max(peak - spent - d_width + 1, 0),
                  d_sums.begin() + std::min(peak + spent + 1, n_sums), 0.0F);
    }
    return best;
}

const std::vector<training_search::match>& training_search::find(double expected, int most_steps)
{
    d_matches.clear();
    if (d_correlator.n_live() == 0) {
        return d_matches;
    }
    const double range = d_range + d_step / 5; // with room for the error of the fractional CFO
    const int lowest = std::min(static_cast<int>(std::ceil((-range - d_frequency) / d_step)), 0);
    const int highest = std::max(static_cast<int>(std::floor((range - d_frequency) / d_step)), 0);
    const int likeliest = std::clamp(
        static_cast<int>(std::lround((expected - d_frequency) / d_step)), lowest, highest);
    int best = likeliest;
    float excess = try_offset(likeliest);
    for (int distance = 1; distance <= std::min(most_steps, highest - lowest); ++distance) {
        for (const int steps : { likeliest - distance, likeliest + distance }) {
            if (steps >= lowest && steps <= highest &&
                excess < d_mistakable.at(std::abs(steps - best))) {
                if (const float own = try_offset(steps); own > excess) {
                    best = steps;
                    excess = own;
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
