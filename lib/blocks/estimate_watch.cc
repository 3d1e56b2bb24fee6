// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/estimate_watch.h"

#include "phy/phasors.h"

#include <algorithm>
#include <numeric>

namespace gr::vblast {
namespace {

// Enough frames to average over fading. A stream that ends or stalls is judged on fewer.
constexpr int frames_watched = 16;
constexpr int fewest_frames_judged = 3;
constexpr int most_symbols_watched = 64; // of each frame

// Under 3 dB, uncoded QPSK loses more than one symbol in seven even without fading.
constexpr double least_usable_snr = 2;
// A transmitter counts as missing only beside one that is 10 dB above the noise.
constexpr double clear_snr = 10;
// A pilot's error holds its own noise and the estimate's, which is at most as much again. The
// pilots misfit if their error is half as large again, and also within 10 dB of their power.
constexpr double most_misfit_over_noise = 3;
constexpr double most_misfit_share = 0.1;
// One share of misfit stands out from another if it is 6 dB greater.
constexpr double misfit_contrast = 4;
// A used carrier has at least the noise that a guard has. One with half as much is empty.
constexpr double most_guard_ratio = 2;
// Two equal paths a sample apart put the band's edges 6 dB under its mean, and a radio's filters
// a few more. The FFT block's default window puts them 25 dB under it.
constexpr double most_taper_db = 15;
// That many parts of the band: the edges are the outer two, and a shifted gap fills one.
constexpr std::size_t band_parts = 10;
// A quarter of the symbol is the longest prefix in common use.
constexpr double longest_prefix_share = 0.25;
// A path before the window's start leaks, but one sample early may be the tail of a filter.
constexpr double earliest_delay = -1;
// Neighbouring taps correlate by at least 0.9 if all paths fit within such a prefix. Noise lowers
// that, and under half the mean delay says nothing.
constexpr double least_tap_correlation = 0.5;

std::vector<double> values_at(const std::vector<double>& values, const std::vector<int>& positions)
{
    std::vector<double> picked;
    picked.reserve(positions.size());
    for (const int position : positions) {
        picked.push_back(values[position]);
    }
    return picked;
}

double mean_of(const std::vector<double>& values)
{
    return std::accumulate(values.begin(), values.end(), 0.0) /
           std::max(static_cast<double>(values.size()), 1.0);
}

} // namespace

estimate_watch::estimate_watch(const gr::basic_block& block,
                               const pilot_estimator& estimator,
                               const grid_settings& settings,
                               std::string frame_key)
    : d_estimator(estimator),
      d_grid(estimator.grid()),
      d_fft_len(settings.fft_len),
      d_frame_key(std::move(frame_key)),
      d_received(settings.n_rx, spectrum(d_fft_len)),
      d_arriving(settings.n_tx, spectrum(d_fft_len)),
      d_pilots(settings.n_rx),
      d_paths(d_received.size() * d_arriving.size()),
      d_hint(block)
{
}

void estimate_watch::see(const gr_complex* frame, const std::vector<gr_complex*>& estimates)
{
    if (d_hint.is_settled()) {
        return;
    }
    const int n_symbols =
        d_grid.n_sync_words() +
        std::min(static_cast<int>(d_estimator.phases().size()), most_symbols_watched);
    d_noise += d_estimator.noise_var();
    add_powers(frame, n_symbols);
    add_pilots(frame, n_symbols, estimates);
    add_channel(estimates[0], n_symbols);
    if (++d_n_frames == 1) {
        d_first_pilots = all_pilots();
    }
    if (d_n_frames >= fewest_frames_judged) {
        d_hint.revise(diagnosis());
    }
    if (d_n_frames == frames_watched) {
        end();
    }
}

void estimate_watch::add_powers(const gr_complex* frame, int n_symbols)
{
    for (int symbol = 0; symbol < n_symbols; ++symbol) {
        for (spectrum& powers : d_received) {
            for (double& power : powers) {
                power += std::norm(std::complex<double>(*frame++)) / n_symbols;
            }
        }
    }
}

void estimate_watch::add_pilots(const gr_complex* frame,
                                int n_symbols,
                                const std::vector<gr_complex*>& estimates)
{
    const int first = d_grid.n_sync_words();
    const std::size_t n_tx = d_arriving.size();
    double n_pilots = 0;
    for (int symbol = first; symbol < n_symbols; ++symbol) {
        n_pilots += static_cast<double>(d_grid.known_positions(symbol).size());
    }
    frame += first * d_pilots.size() * d_fft_len;
    for (int symbol = first; symbol < n_symbols; ++symbol) {
        const gr_complex* taps =
            estimates[std::min<std::size_t>(symbol - first, estimates.size() - 1)];
        const gr_complex* sent = d_grid.sent(symbol);
        const gr_complex rotation = std::polar(1.0F, d_estimator.phases()[symbol - first]);
        for (pilot_sums& sums : d_pilots) {
            for (const int k : d_grid.known_positions(symbol)) {
                gr_complex expected;
                for (std::size_t tx = 0; tx < n_tx; ++tx) {
                    expected += taps[tx * d_fft_len + k] * sent[tx * d_fft_len + k];
                }
                sums.power += std::norm(frame[k]) / n_pilots;
                sums.misfit += std::norm(frame[k] - rotation * expected) / n_pilots;
            }
            frame += d_fft_len;
            taps += n_tx * d_fft_len;
        }
    }
}

void estimate_watch::add_channel(const gr_complex* taps, int n_symbols)
{
    const std::size_t n_rx = d_received.size();
    const std::size_t n_tx = d_arriving.size();
    for (std::size_t tx = 0; tx < n_tx; ++tx) {
        float known_power = 0;
        for (int symbol = 0; symbol < n_symbols; ++symbol) {
            const gr_complex* sent = d_grid.sent(symbol) + tx * d_fft_len;
            for (const int k : d_grid.known_positions(symbol)) {
                known_power = std::max(known_power, std::norm(sent[k]));
            }
        }
        for (std::size_t rx = 0; rx < n_rx; ++rx) {
            path_sums& path = d_paths[rx * n_tx + tx];
            const gr_complex* row = taps + (rx * n_tx + tx) * d_fft_len;
            for (const int k : d_grid.positions()) {
                const std::complex<double> tap = row[k];
                const std::complex<double> next = k + 1 < d_fft_len ? row[k + 1] : 0;
                d_arriving[tx][k] += known_power * std::norm(tap) / static_cast<double>(n_rx);
                path.power += std::norm(tap);
                path.slope += tap * std::conj(next);
            }
        }
    }
}

estimate_watch::pilot_sums estimate_watch::all_pilots() const
{
    pilot_sums all;
    for (const pilot_sums& sums : d_pilots) {
        all.power += sums.power;
        all.misfit += sums.misfit;
    }
    return all;
}

// In samples after the FFT window opens.
std::optional<double> estimate_watch::mean_delay(std::size_t rx, std::size_t tx) const
{
    const path_sums& path = d_paths[rx * d_arriving.size() + tx];
    if (!(std::abs(path.slope) > least_tap_correlation * path.power)) {
        return std::nullopt;
    }
    return std::arg(path.slope) * d_fft_len / two_pi;
}

// A mistake also trips the checks that come after its own, so the first finding is the one.
std::string estimate_watch::diagnosis() const
{
    for (const auto check : { &estimate_watch::check_shift, &estimate_watch::check_frame_length,
                              &estimate_watch::check_transmitters, &estimate_watch::check_snr,
                              &estimate_watch::check_pilots, &estimate_watch::check_taper,
                              &estimate_watch::check_timing }) {
        if (const std::string finding = (this->*check)(); !finding.empty()) {
            return "in the first " + std::to_string(d_n_frames) + " frames, " + finding;
        }
    }
    return {};
}

// If the pilots fit, then what lies on the guards is another signal.
std::string estimate_watch::check_shift() const
{
    for (std::size_t rx = 0; rx < d_received.size(); ++rx) {
        std::vector<double> used = values_at(d_received[rx], d_grid.positions());
        std::sort(used.begin(), used.end());
        const double guards = mean_of(values_at(d_received[rx], d_grid.guards()));
        const bool pilots_fit = d_pilots[rx].power > 0 && d_pilots[rx].share() < most_misfit_share;
        if (!pilots_fit && guards > most_guard_ratio * used[used.size() / band_parts]) {
            return "the signal on input " + std::to_string(rx) +
                   " lies on the wrong carriers. Every FFT needs Shift on, and must be Reverse in "
                   "a transmitter and Forward in a receiver";
        }
    }
    return {};
}

// Frames that are counted off with a wrong length start in the right place only once.
std::string estimate_watch::check_frame_length() const
{
    if (!(all_pilots().share() >
          misfit_contrast * std::max(d_first_pilots.share(), most_misfit_share))) {
        return {};
    }
    return "only the first is in step with the transmitters. The tag " + d_frame_key +
           " must count a frame's sync words and all its data symbols";
}

std::string estimate_watch::check_transmitters() const
{
    std::vector<double> powers;
    powers.reserve(d_arriving.size());
    for (const spectrum& arriving : d_arriving) {
        powers.push_back(mean_of(values_at(arriving, d_grid.positions())));
    }
    const auto [weakest, strongest] = std::minmax_element(powers.begin(), powers.end());
    if (!(*weakest <= d_noise && *strongest > clear_snr * d_noise)) {
        return {};
    }
    return "transmitter " + std::to_string(weakest - powers.begin()) +
           " is no stronger than the noise. Either it is silent, or it sends another antenna's "
           "sync words: each carrier allocator needs its own";
}

std::string estimate_watch::check_snr() const
{
    double used = 0;
    for (const spectrum& received : d_received) {
        used += mean_of(values_at(received, d_grid.positions())) /
                static_cast<double>(d_received.size());
    }
    if (used == 0) {
        return "the inputs are all zero";
    }
    if (!(used - d_noise < least_usable_snr * d_noise)) {
        return {};
    }
    return "the SNR is under " + whole_db(decibels(least_usable_snr)) +
           ". If the signal is better than that, check the sync words, the prefix, the frame's "
           "length, and each FFT's direction, window and shift";
}

std::string estimate_watch::check_pilots() const
{
    const auto [best, worst] =
        std::minmax_element(d_pilots.begin(), d_pilots.end(),
                            [](const auto& a, const auto& b) { return a.share() < b.share(); });
    if (!(worst->share() > most_misfit_share && worst->misfit > most_misfit_over_noise * d_noise)) {
        return {};
    }
    if (best->share() > 0 && worst->share() > misfit_contrast * best->share()) {
        return "the pilots on input " + std::to_string(worst - d_pilots.begin()) +
               " do not match the channel estimate. Compare the blocks before that input with "
               "the other antennas': the FFT's direction and window, and the prefix";
    }
    return "the pilots do not match the channel estimate. Check that each carrier allocator has "
           "its own antenna's pilot symbols, each FFT's direction and shift, that no FFT has a "
           "window, and the lengths of the prefix and the frame. With radios, check the carrier "
           "offset";
}

// A window on a reverse FFT weights the carriers, and so looks like a part of the channel.
std::string estimate_watch::check_taper() const
{
    const auto n_edge = static_cast<std::ptrdiff_t>(d_grid.positions().size() / band_parts);
    for (std::size_t tx = 0; tx < d_arriving.size() && n_edge > 0; ++tx) {
        const std::vector<double> powers = values_at(d_arriving[tx], d_grid.positions());
        const double edge = std::max(mean_of({ powers.begin(), powers.begin() + n_edge }),
                                     mean_of({ powers.end() - n_edge, powers.end() }));
        if (edge > 0 && decibels(mean_of(powers) / edge) > most_taper_db) {
            return "transmitter " + std::to_string(tx) + " is " +
                   whole_db(decibels(mean_of(powers) / edge)) +
                   " weaker at both edges of the band. Its FFT must have no window";
        }
    }
    return {};
}

// All transmitters must agree, since some may add a cyclic delay on purpose.
std::string estimate_watch::check_timing() const
{
    for (std::size_t rx = 0; rx < d_received.size(); ++rx) {
        std::vector<double> delays;
        delays.reserve(d_arriving.size());
        for (std::size_t tx = 0; tx < d_arriving.size(); ++tx) {
            delays.push_back(mean_delay(rx, tx).value_or(0));
        }
        const auto [least, greatest] = std::minmax_element(delays.begin(), delays.end());
        const bool is_early = *least > longest_prefix_share * d_fft_len;
        if (is_early || *greatest < earliest_delay) {
            return "the FFT window of input " + std::to_string(rx) + " opens about " +
                   std::to_string(std::lround(is_early ? *least : -*greatest)) +
                   (is_early ? " samples early, which is more than a usual prefix"
                             : " samples late") +
                   ", so neighbouring symbols leak in. Check where the prefix is removed";
        }
    }
    return {};
}

} // namespace gr::vblast
