// SPDX-License-Identifier: GPL-3.0-or-later
#include "training_search.h"

#include "ofdm_synthesis.h"
#include "pair_sums.h"

#include <volk/volk.h>

#include <numeric>

namespace gr::vblast {
namespace {

int power_of_two_from(int n)
{
    int power = 1;
    while (power < n) {
        power *= 2;
    }
    return power;
}

float power_of(gr_complex x) { return x.real() * x.real() + x.imag() * x.imag(); }

} // namespace

training_search::training_search(const frame_layout& layout, int n_starts, bool level)
    : d_layout(layout),
      d_level(level),
      d_width(std::max(layout.prefix_len, 2) + 1),
      d_n_lags(n_starts + d_width),
      d_length(layout.known_len - layout.training_offset),
      d_n_samples(d_length + d_n_lags - 1),
      d_fft(power_of_two_from(d_n_samples)),
      d_ifft(d_fft.inbuf_length()),
      d_turns(d_n_samples)
{
    // Data looks like noise within the used band. Eight standard deviations above that keep
    // it from breaking off its own frame.
    const auto cells = static_cast<float>(d_width * layout.n_tx);
    const float fill = static_cast<float>(layout.used_positions.size()) / layout.fft_len;
    d_chance = cells / static_cast<float>(d_length);
    d_threshold = std::min(d_chance * (1 + 8 / std::sqrt(cells * fill)), 0.6F) / fill;

    ofdm_synthesis synthesis(layout, 1);
    const int size = d_fft.inbuf_length();
    for (int tx = 0; tx < layout.n_tx; ++tx) {
        const std::vector<gr_complex> known = synthesis.known_part(tx);
        gr_complex* in = d_fft.get_inbuf();
        std::fill(std::copy(known.end() - d_length, known.end(), in), in + size, 0.0F);
        const float energy = std::transform_reduce(in, in + d_length, 0.0F, std::plus(), power_of);
        d_fft.execute();
        auto& spectrum = d_spectra.emplace_back(d_fft.get_outbuf(), d_fft.get_outbuf() + size);
        for (gr_complex& bin : spectrum) {
            bin /= std::sqrt(energy) * static_cast<float>(size);
        }
    }
}

// Divides the FFT's input by its RMS over the symbol around each sample.
void training_search::level_samples()
{
    gr_complex* in = d_fft.get_inbuf();
    std::vector<double> sums(d_n_samples + 1);
    for (int i = 0; i < d_n_samples; ++i) {
        sums[i + 1] = sums[i] + power_of(in[i]);
    }
    const int width = std::min(d_layout.fft_len, d_n_samples);
    const double least = 1e-4 * sums.back() * width / d_n_samples;
    for (int i = 0; i < d_n_samples; ++i) {
        const int from = std::clamp(i - width / 2, 0, d_n_samples - width);
        in[i] /= static_cast<float>(std::sqrt(sums[from + width] - sums[from] + least));
    }
}

// From the FFT's input to d_own. Returns the most energy that the training's length holds.
VBLAST_HOT float training_search::correlate()
{
    const int size = d_fft.inbuf_length();
    gr_complex* in = d_fft.get_inbuf();
    std::fill(in + d_n_samples, in + size, 0.0F);
    float energy = std::transform_reduce(in, in + d_length, 0.0F, std::plus(), power_of);
    float most = energy;
    for (int lag = 1; lag < d_n_lags; ++lag) {
        energy += power_of(in[lag + d_length - 1]) - power_of(in[lag - 1]);
        most = std::max(most, energy);
    }

    d_fft.execute();
    d_own.assign(d_n_lags, 0);
    for (const auto& spectrum : d_spectra) {
        volk_32fc_x2_multiply_conjugate_32fc(d_ifft.get_inbuf(), d_fft.get_outbuf(),
                                             spectrum.data(), size);
        d_ifft.execute();
        const gr_complex* echoes = d_ifft.get_outbuf();
        for (int lag = 0; lag < d_n_lags; ++lag) {
            d_own[lag] += power_of(echoes[lag]);
        }
    }
    return most;
}

int training_search::best_window(const std::vector<float>& profile, float& sum) const
{
    float running = std::accumulate(profile.begin(), profile.begin() + d_width, 0.0F);
    sum = running;
    int best = 0;
    for (int lag = 1; lag + d_width <= d_n_lags; ++lag) {
        running += profile[lag + d_width - 1] - profile[lag - 1];
        if (running > sum) {
            sum = running;
            best = lag;
        }
    }
    return best;
}

// An echo outside the prefix interferes in proportion to its distance from it. Among windows
// that do equally well, the one with the echoes in its middle leaves the most room for drift.
void training_search::place_window(int window, float floor, match& found)
{
    const int prefix = d_layout.shortest_prefix;
    const int from = std::max(window - d_width / 2, 0);
    const int to = std::min(window + d_width + d_width / 2, d_n_lags);
    const float peak = *std::max_element(&d_profile[from], &d_profile[to - 1] + 1);
    int first = from;
    while (d_profile[first] < peak / 4) {
        ++first;
    }
    std::vector<std::pair<int, float>> echoes;
    for (int lag = from; lag < to; ++lag) {
        if (d_profile[lag] > std::min(3 * floor, peak / 2)) {
            echoes.emplace_back(lag, d_profile[lag] - floor);
        }
    }
    float least = std::numeric_limits<float>::max();
    for (int advance = 0; advance <= prefix; ++advance) {
        float cost = 0;
        for (const auto& [lag, power] : echoes) {
            const float off_centre =
                std::abs(static_cast<float>(lag - first + advance) - prefix / 2.0F);
            cost += power * (std::max(off_centre - prefix / 2.0F, 0.0F) +
                             1e-3F * off_centre * off_centre / static_cast<float>(d_width));
        }
        if (cost < least) {
            least = cost;
            found.advance = advance;
        }
    }
    found.start += first;
}

std::optional<training_search::match>
training_search::find(const sample_history& history, std::int64_t first, double frequency)
{
    fill_turns(d_turns, 0, -frequency);

    // Antennas count by how much of the training they hear, however loud they are.
    d_profile.assign(d_n_lags, 0);
    float total_weight = 0;
    match found{ first, 0, 0, 0 };
    for (int rx = 0; rx < history.n_antennas(); ++rx) {
        const gr_complex* samples = history.at(rx, first + d_layout.training_offset);
        const gr_complex mean = mean_of(samples, d_n_samples);
        const float power = sum_pairs(samples, mean, samples, mean, d_n_samples).energy();
        if (!(power > 1e-30F)) {
            continue;
        }
        std::transform(d_turns.begin(), d_turns.end(), samples, d_fft.get_inbuf(),
                       [mean](gr_complex turn, gr_complex x) { return (x - mean) * turn; });
        if (d_level) {
            level_samples();
        }
        const float energy = correlate();
        float explained = 0;
        best_window(d_own, explained);
        const float weight = std::max(explained / energy - d_chance, 0.01F);
        for (int lag = 0; lag < d_n_lags; ++lag) {
            d_profile[lag] += weight / energy * d_own[lag];
        }
        total_weight += weight;
        found.power += power;
    }
    float sum = 0;
    const int window = best_window(d_profile, sum);
    if (!(sum > d_threshold * total_weight)) {
        return std::nullopt;
    }
    d_own = d_profile;
    std::nth_element(d_own.begin(), d_own.begin() + d_n_lags / 2, d_own.end());
    const float floor = d_own[d_n_lags / 2];
    if (sum < 1.5F * floor * static_cast<float>(d_width)) { // a tone matches at every lag
        return std::nullopt;
    }
    found.share = sum / total_weight;
    place_window(window, floor, found);
    return found;
}

} // namespace gr::vblast
