// SPDX-License-Identifier: GPL-3.0-or-later
#include "channel_tracker.h"

#include <volk/volk.h>

#include <algorithm>
#include <numeric>

namespace gr::vblast {
namespace {

// Per symbol. They allow for the phase noise of an SDR's oscillator, and cost under 0.1 dB.
constexpr double phase_wander = 0.015;
constexpr float gain_step = 0.4F;
constexpr float gain_rate_step = 0.03F;

// The share of the error that a stale model may add, before the equalizer gets a new one.
constexpr float tolerance = 0.03F;

float decibels(double ratio)
{
    return static_cast<float>(10 * std::log10(std::clamp(ratio, 1e-10, 1e10)));
}

} // namespace

channel_tracker::channel_tracker(const frame_layout& layout, int n_rx)
    : d_layout(layout),
      d_n_rx(n_rx),
      d_detector({ layout.n_tx,
                   n_rx,
                   layout.fft_len,
                   constellation_points("qpsk"),
                   "osic",
                   false,
                   {},
                   {},
                   1 }),
      d_error_model(layout, n_rx),
      d_taps(n_rx * layout.shifts.size()),
      d_turns(layout.fft_len),
      d_aligned(static_cast<std::size_t>(n_rx) * layout.fft_len),
      d_points(layout.shifts.size()),
      d_estimates(d_points.size()),
      d_echoes(d_taps.size()),
      d_errors(d_aligned.size()),
      d_sinr(d_points.size())
{
    d_model.taps.resize(d_taps.size());
}

void channel_tracker::start(const channel_estimate& estimate)
{
    const int n_tx = d_layout.n_tx;
    d_scales = estimate.scales;
    d_training_noise = estimate.noise_var;
    d_stream_energy.assign(n_tx, 0);
    std::size_t i = 0;
    for (const float scale : d_scales) {
        for (int tx = 0; tx < n_tx; ++tx) {
            for (int k = 0; k < d_layout.fft_len; ++k, ++i) {
                d_taps[i] = scale * estimate.taps[i] * d_layout.shifts[tx * d_layout.fft_len + k];
                d_stream_energy[tx] += std::norm(d_taps[i]);
            }
        }
    }
    const auto n_live =
        std::count_if(d_scales.begin(), d_scales.end(), [](float s) { return s > 0; });
    d_error_model.start(d_taps.data(), static_cast<int>(n_live), estimate.noise_var);
    d_gains.assign(n_tx, 1);
    d_gain_rates.assign(n_tx, 0);
    d_evm_sums.assign(n_tx, 0);
    d_evm_count = 0;
    d_symbol = -1;
    d_n_data_symbols = d_last_decided = d_restless_until = 0;
    std::fill(d_sinr.begin(), d_sinr.end(), 0.0F);

    // The estimate holds for the middle of the training.
    const double length = d_layout.symbol_len();
    d_phase = { 0.05 + 0.2 * std::sqrt(estimate.noise_var / (n_tx * d_n_rx)), phase_wander, 1e-4 };
    d_delay = { 50e-6 * length, 2e-6 * length, 1e-9 * length };
    const double lead = (d_layout.known_len - d_layout.training_offset) / (2 * length) - 0.5;
    d_phase.advance(std::max(lead, 0.0));
    d_delay.advance(std::max(lead, 0.0));
}

// The mean error on a carrier, along one stream's column of the channel.
float channel_tracker::error_power() const
{
    return d_error_model.noise_var() + d_error_model.kappa() * static_cast<float>(d_n_rx);
}

gr_complex channel_tracker::expected(int rx, int position) const
{
    gr_complex sum;
    for (int tx = 0; tx < d_layout.n_tx; ++tx) {
        const int i = tx * d_layout.fft_len + position;
        sum += d_taps[rx * d_points.size() + i] * (d_gains[tx] * d_points[i]);
    }
    return sum;
}

VBLAST_HOT void channel_tracker::load(const std::vector<const gr_complex*>& received)
{
    const int n = d_layout.fft_len;
    const double slope = two_pi * d_delay.value() / n;
    fill_turns(d_turns, -d_phase.value() - slope * n / 2, slope);
    for (int rx = 0; rx < d_n_rx; ++rx) {
        const float scale = d_scales[rx];
        const gr_complex* from = received[rx];
        gr_complex* to = &d_aligned[rx * n];
        for (int k = 0; k < n; ++k) {
            to[k] = scale * from[k] * d_turns[k];
        }
    }
}

// Fits a phase and a slope over the carriers to the turn from d_points to d_aligned.
void channel_tracker::correct_common(const std::vector<int>& positions)
{
    const int n = d_layout.fft_len;
    std::complex<double> turn;
    std::complex<double> moment;
    std::array<double, 3> weights{}; // times 1, the carrier and its square
    for (const int k : positions) {
        gr_complex product;
        float weight = 0;
        for (int rx = 0; rx < d_n_rx; ++rx) {
            const gr_complex reference = expected(rx, k);
            product += d_aligned[rx * n + k] * std::conj(reference);
            weight += std::norm(reference);
        }
        const double slope = -two_pi * (k - n / 2.0) / n; // of the phase, with the delay
        turn += product;
        moment += slope * std::complex<double>(product);
        weights = { weights[0] + weight, weights[1] + weight * slope,
                    weights[2] + weight * slope * slope };
    }
    const double size = std::abs(turn);
    if (!(size > 1e-6 * weights[0] && size < 1e6 * weights[0])) { // an erased symbol
        return;
    }
    const double error_var = error_power() / 2;
    d_phase.correct(std::arg(turn), error_var / weights[0]);
    const double spread = weights[2] - weights[1] * weights[1] / weights[0];
    if (spread > 1e-6 * weights[2]) {
        const double error = (moment * std::conj(turn)).imag() / size / spread;
        d_delay.correct(std::clamp(error, -2.0, 2.0), error_var / spread);
    }
}

void channel_tracker::align(const std::vector<const gr_complex*>& received)
{
    const int n = d_layout.fft_len;
    d_phase.advance(1);
    d_delay.advance(1);
    d_layout.place_pilots(++d_symbol, d_points.data());
    for (const int k : d_layout.pilot_positions) {
        const gr_complex turn =
            phasor(two_pi * d_delay.value() * (k - n / 2.0) / n - d_phase.value());
        for (int rx = 0; rx < d_n_rx; ++rx) {
            d_aligned[rx * n + k] = d_scales[rx] * received[rx][k] * turn;
        }
    }
    correct_common(d_layout.pilot_positions);
    load(received);
}

void channel_tracker::read_common_bits(std::vector<float>& llr) const
{
    const int n = d_layout.fft_len;
    const float error = std::max(d_error_model.noise_var(), 0.05F);
    for (const int k : d_layout.data_positions) {
        float sum = 0;
        for (int rx = 0; rx < d_n_rx; ++rx) {
            gr_complex tap;
            for (int tx = 0; tx < d_layout.n_tx; ++tx) {
                tap += d_taps[(rx * d_layout.n_tx + tx) * n + k];
            }
            sum += (d_aligned[rx * n + k] * std::conj(tap)).real();
        }
        llr.push_back(4 * sum / error);
    }
}

void channel_tracker::learn(std::int64_t symbol, const buffer& aligned, const std::uint8_t* bits)
{
    d_layout.place_pilots(symbol, d_points.data());
    for (const int k : d_layout.data_positions) {
        for (int tx = 0; tx < d_layout.n_tx; ++tx) {
            d_points[tx * d_layout.fft_len + k] = *bits != 0 ? 1.0F : -1.0F;
        }
        ++bits;
    }
    find_errors(aligned);
    d_error_model.observe(d_errors.data(), d_layout.used_positions);
}

// Fills d_echoes and d_errors from d_points.
VBLAST_HOT void channel_tracker::find_errors(const buffer& aligned)
{
    const int n = d_layout.fft_len;
    const auto per_antenna = static_cast<unsigned>(d_points.size());
    for (int tx = 0; tx < d_layout.n_tx; ++tx) {
        const gr_complex gain = d_gains[tx];
        std::transform(&d_points[tx * n], &d_points[tx * n] + n, &d_echoes[tx * n],
                       [gain](gr_complex point) { return gain * point; });
    }
    d_errors = aligned;
    for (int rx = d_n_rx - 1; rx >= 0; --rx) { // antenna 0's place holds the points till last
        gr_complex* echoes = &d_echoes[rx * per_antenna];
        volk_32fc_x2_multiply_32fc(echoes, d_echoes.data(), &d_taps[rx * per_antenna], per_antenna);
        gr_complex* errors = &d_errors[rx * n];
        for (int tx = 0; tx < d_layout.n_tx; ++tx) {
            std::transform(errors, errors + n, echoes + tx * n, errors, std::minus());
        }
    }
}

// The phase that the streams share is taken out of this symbol alone. Fed back, it would
// pull against the pilots, which a decision error cannot mislead.
VBLAST_HOT void channel_tracker::correct_gains(float symbols_since)
{
    const int n = d_layout.fft_len;
    const int n_tx = d_layout.n_tx;
    std::array<gr_complex, max_n_tx> changes{};
    std::array<float, max_n_tx> energies{};
    float shared = 0;
    float total = 0;
    for (int tx = 0; tx < n_tx; ++tx) {
        for (int rx = 0; rx < d_n_rx; ++rx) {
            gr_complex product;
            volk_32fc_x2_conjugate_dot_prod_32fc(&product, &d_errors[rx * n],
                                                 &d_echoes[(rx * n_tx + tx) * n], n);
            changes.at(tx) += product;
        }
        energies.at(tx) =
            d_stream_energy[tx] * std::norm(d_gains[tx]) + 10 * d_error_model.noise_var();
        shared += changes.at(tx).imag();
        total += energies.at(tx);
    }
    shared /= total;
    if (!(std::abs(shared) < 1)) {
        return;
    }
    for (int tx = 0; tx < n_tx; ++tx) {
        const gr_complex change = changes.at(tx) / energies.at(tx) - gr_complex(0, shared);
        if (std::norm(change) < 0.25F) {
            d_gain_rates[tx] += gain_rate_step * change.imag() / symbols_since;
            d_gains[tx] *= 1.0F + gain_step * change;
            const float size = std::abs(d_gains[tx]);
            d_gains[tx] *= std::clamp(size, 0.25F, 4.0F) / size;
        }
    }
    const gr_complex back = std::polar(1.0F, -shared);
    for (gr_complex& value : d_aligned) {
        value *= back;
    }
}

bool channel_tracker::model_is_stale() const
{
    float mismatch = 0;
    for (int tx = 0; tx < d_layout.n_tx; ++tx) {
        mismatch += std::norm(d_gains[tx] - d_model_gains[tx]) * d_stream_energy[tx];
    }
    return mismatch > tolerance * error_power() *
                          static_cast<float>(d_layout.n_tx * d_layout.used_positions.size());
}

void channel_tracker::renew_model()
{
    const int n = d_layout.fft_len;
    d_model_gains = d_gains;
    for (int entry = 0; entry < d_n_rx * d_layout.n_tx; ++entry) {
        const gr_complex gain = d_gains[entry % d_layout.n_tx];
        std::transform(&d_taps[entry * n], &d_taps[entry * n] + n, &d_model.taps[entry * n],
                       [gain](gr_complex tap) { return gain * tap; });
    }
    d_model.noise_var = d_error_model.noise_var();
    const bool distorts = error_power() > 1.25F * d_model.noise_var;
    d_model.tx_evm_db =
        distorts ? std::optional(std::round(decibels(d_error_model.kappa()))) : std::nullopt;
    if (d_detector.settings().tx_evm_db != d_model.tx_evm_db) {
        detector_settings settings = d_detector.settings();
        settings.tx_evm_db = d_model.tx_evm_db;
        d_detector.configure(settings);
    }
    d_detector.set_noise_var({ d_model.noise_var });
    d_detector.set_channel(channel_view::planar(d_model.taps.data(), n),
                           { view<float>::planar(d_sinr.data(), n, d_layout.n_tx), {} });
}

void channel_tracker::start_data(const std::vector<gr_complex>& points, const std::string& method)
{
    detector_settings settings = d_detector.settings();
    if (settings.points != points || settings.method != method) {
        settings.points = points;
        settings.method = method;
        d_detector.configure(settings);
    }
    d_error_model.fit(1);
    renew_model();
}

void channel_tracker::decide(bool observing, float symbols_since)
{
    const int n = d_layout.fft_len;
    const int n_tx = d_layout.n_tx;
    detector_output output;
    output.symbols = view<gr_complex>::planar(d_points.data(), n, n_tx);
    if (observing) {
        output.estimates = view<gr_complex>::planar(d_estimates.data(), n, n_tx);
    }
    d_detector.detect(view<const gr_complex>::planar(d_aligned.data(), n, d_n_rx), 1, output);
    d_layout.place_pilots(d_symbol, d_points.data());
    const bool has_pilots = d_layout.n_pilots() > 0;
    if (!has_pilots) {
        correct_common(d_layout.data_positions);
    }
    find_errors(d_aligned);
    correct_gains(symbols_since);
    if (!observing) {
        return;
    }
    find_errors(d_aligned);
    d_error_model.observe(d_errors.data(),
                          has_pilots ? d_layout.pilot_positions : d_layout.data_positions);
    for (int tx = 0; tx < n_tx; ++tx) {
        float sum = 0;
        for (const int k : d_layout.data_positions) {
            sum += std::norm(d_estimates[tx * n + k] - d_points[tx * n + k]);
        }
        d_evm_sums[tx] += sum;
    }
    d_evm_count += d_layout.n_data();
}

bool channel_tracker::follow()
{
    const std::int64_t count = ++d_n_data_symbols;
    for (int tx = 0; tx < d_layout.n_tx; ++tx) {
        d_gains[tx] *= std::polar(1.0F, d_gain_rates[tx]);
    }
    // Deciding points is most of the work, so gains that hold still are checked less often.
    // With a distorting transmitter, the pilots alone give too noisy a phase.
    const bool observing = count % 4 == 0 || (count <= 16 && !d_layout.header);
    if (observing || count == 1 || count < d_restless_until || d_model.tx_evm_db ||
        d_layout.n_pilots() == 0) {
        decide(observing || count == 1,
               static_cast<float>(count - std::exchange(d_last_decided, count)));
    }
    const bool stale = model_is_stale();
    if (stale) {
        d_restless_until = count + 8;
    }
    const bool refit =
        count % 64 == 0 || (d_layout.header ? count == 16 : (count & (count - 1)) == 0);
    if (refit) {
        d_error_model.fit(count < 64 ? 1 : 0.7F);
    }
    if (refit || stale) {
        renew_model();
    }
    return refit || stale || count == 1;
}

channel_tracker::measurements channel_tracker::measure() const
{
    const int n = d_layout.fft_len;
    const double length = d_layout.symbol_len();
    const double signal =
        std::accumulate(d_stream_energy.begin(), d_stream_energy.end(), 0.0) / (n * d_n_rx);
    const double symbols = static_cast<double>(d_symbol + 1) +
                           (d_layout.known_len - d_layout.training_offset) / (2 * length) - 0.5;
    measurements result{ d_phase.value() / std::max(symbols, 1.0) * n / (two_pi * length),
                         -d_delay.rate() / length * 1e6,
                         decibels(signal / std::min(d_training_noise, d_error_model.noise_var())),
                         decibels(d_error_model.kappa()),
                         {},
                         {},
                         {} };
    for (int tx = 0; tx < d_layout.n_tx; ++tx) {
        float sum_db = 0;
        for (const int k : d_layout.data_positions) {
            result.carrier_sinr.push_back(d_sinr[tx * n + k]);
            sum_db += decibels(d_sinr[tx * n + k]);
        }
        result.sinr_db.push_back(sum_db / static_cast<float>(d_layout.n_data()));
        result.evm_db.push_back(decibels(d_evm_count > 0 ? d_evm_sums[tx] / d_evm_count : 1));
    }
    return result;
}

} // namespace gr::vblast
