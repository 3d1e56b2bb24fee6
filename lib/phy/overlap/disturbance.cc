// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/overlap/disturbance.h"

#include "phy/overlap/frame_canceller.h"
#include "phy/overlap/level_step.h"

#include <numeric>

namespace gr::vblast {
namespace {

// A sender that can be decoded has an SNR of 3 dB or more. It cannot be decoded if it lies below
// what a transmitter's own errors leave after the subtraction, about -30 dB.
constexpr float noise_step = 3;
constexpr float least_share = 1e-3F;
// The subtraction itself errs by less than this on a channel that holds still.
constexpr float least_residual = 1e-4F;
// A frame that has passed is tested again, so its first test may err for one frame in a hundred.
constexpr float screening_deviations = 3.75F;
constexpr float final_deviations = 5;
// A sender at -6 dB makes this step in the power.
constexpr float power_step = 1.25F;
// Training shows the power only to about 1 dB, and this is 2 dB.
constexpr float power_excess = 1.6F;

// Over all antennas and without the DC, for runs of n samples.
std::vector<float>
powers_of(const sample_stretch& samples, std::int64_t first, std::int64_t end, int n)
{
    std::vector<float> powers;
    for (; first + n <= end; first += n) {
        float& power = powers.emplace_back();
        for (int rx = 0; rx < samples.n_antennas(); ++rx) {
            const gr_complex* x = samples.at(rx, first);
            power += simd::energy(x, n) / static_cast<float>(n) - std::norm(simd::mean(x, n));
        }
    }
    return powers;
}

float total_of(const std::vector<float>& powers)
{
    return std::accumulate(powers.begin(), powers.end(), 0.0F);
}

float signal_power(const frame_result& result)
{
    const complex_vector& taps = result.measured.channel;
    return simd::energy(taps.data(), static_cast<int>(taps.size())) /
           static_cast<float>(result.fft_len);
}

bool steps_above(std::vector<float> powers, float least, float deviations)
{
    for (float& power : powers) {
        power = std::max(power, least / noise_step);
    }
    return has_level_step(std::move(powers), noise_step, deviations);
}

// Symbols that are longer than the preamble's may be too few to show a step. The sign is then an
// EVM that neither a transmitter explains, nor the noise with 12 dB lost in the detector.
bool has_unexplained_errors(const known_part& known,
                            const field& data,
                            const frame_measurements& measured)
{
    constexpr int enough_symbols = 24; // the step's test has two windows of 12
    constexpr float poor_transmitter_db = -25;
    constexpr float detector_loss_db = 12;
    if (data.fft_len() <= known.fft_len || data.size() >= enough_symbols) {
        return false;
    }
    const float worst_db = *std::max_element(measured.evm_db.begin(), measured.evm_db.end());
    return worst_db > std::max(poor_transmitter_db, detector_loss_db - measured.snr_db);
}

} // namespace

bool hints_at_other_sender(frame_reader& reader,
                           const frame_sync& sync,
                           const sample_stretch& samples,
                           const frame_result& result)
{
    if (steps_above(reader.detection().symbol_errors(), least_share,
                    result.is_checked ? screening_deviations : final_deviations)) {
        return true;
    }
    if (result.is_checked) {
        return has_unexplained_errors(reader.rules().known(), reader.current_field(),
                                      result.measured);
    }
    const field& data = reader.current_field();
    const std::vector<float> powers =
        powers_of(samples, sync.start + data.first.offset, std::min(result.end, samples.end()),
                  static_cast<int>(data.place(1).offset - data.first.offset));
    const float expected = signal_power(result) + total_of(result.measured.noise_var);
    return has_level_step(powers, power_step) ||
           (sync.tones.empty() &&
            total_of(powers) > power_excess * expected * static_cast<float>(powers.size()));
}

bool leaves_other_sender(protocol& rules, const sample_stretch& samples, const frame_result& result)
{
    replica sent = rules.remake(result.contents, result.payload);
    if (sent.streams.empty()) {
        return false;
    }
    const int n = rules.known().symbol_len();
    sample_stretch rest(samples.n_antennas());
    rest.restart(samples.begin() - n);
    rest.extend_with_zeros(samples.begin());
    rest.extend_from(samples, samples.end());
    rest.extend_with_zeros(samples.end() + 2 * n);
    sample_stretch image(samples.n_antennas());
    frame_canceller(rules.known()).subtract(std::move(sent), result.measured, rest, image);
    // The AGC may still move in the preamble, and the samples stop a little short of the frame's
    // end.
    return steps_above(powers_of(rest, samples.begin() + rules.known().training_begin(),
                                 samples.end() - rules.known().prefix_len, n),
                       least_residual * signal_power(result), final_deviations);
}

} // namespace gr::vblast
