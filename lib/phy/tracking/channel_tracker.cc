// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/tracking/channel_tracker.h"

#include "phy/phasors.h"

#include <numeric>
#include <utility>

namespace gr::vblast {
namespace {

// The share of the error that a stale state may add before the detector gets a new one: 0.13 dB.
constexpr float staleness = 0.03F;
// Once the gains are seen to move, they are checked in each of this many symbols: about the loop's
// settling time. Otherwise every fourth symbol is checked, which trades lag for speed.
constexpr int symbols_of_movement = 8;
constexpr int observation_interval = 4;
// The error model is fitted when the first symbols are in, and then at intervals. Each fit keeps a
// share of what came before, which gives it a memory of about 200 symbols.
constexpr int first_symbols = 16;
constexpr int refit_interval = 64;
constexpr float error_memory = 0.7F;

} // namespace

channel_tracker::channel_tracker(int n_rx) : d_n_rx(n_rx), d_error_model(n_rx) {}

void channel_tracker::start(const field& training, const channel_estimate& estimate, int symbol_len)
{
    d_training = training.training;
    d_estimate = &estimate;
    d_carriers = nullptr;
    d_n_tx = d_training->n_tx();
    d_gains.start(d_n_tx);
    d_sender_cfos.clear();
    d_phase.start(*d_training, training.delay,
                  estimate.noise_var / static_cast<float>(d_n_tx * d_n_rx), symbol_len);
    d_history.clear();
}

void channel_tracker::follow_senders(const std::vector<double>& offsets, int symbol_len)
{
    d_sender_cfos = offsets;
    d_sender_symbol_len = symbol_len;
    std::vector<float> rates(offsets.size());
    std::transform(offsets.begin(), offsets.end(), rates.begin(),
                   [symbol_len](double offset) { return static_cast<float>(offset * symbol_len); });
    d_gains.follow_closely(std::move(rates));
}

void channel_tracker::retrain(const field& midamble)
{
    d_carriers = nullptr;
    d_gains.retrain();
    d_phase.retrain(*d_training, midamble.delay);
    d_history.clear();
}

void channel_tracker::use_carriers(const carrier_plan& carriers)
{
    if (std::exchange(d_carriers, &carriers) == &carriers) {
        return;
    }
    const int n = carriers.fft_len();
    d_n_cells = carriers.n_cells();
    d_points.assign(d_n_tx * static_cast<std::size_t>(d_n_cells), 0);
    d_radiated.resize(d_points.size());
    d_taps.resize(d_n_rx * d_points.size());
    d_aligned.resize(d_n_rx * static_cast<std::size_t>(d_n_cells));
    d_errors.resize(d_aligned.size());
    d_matched.resize(d_n_cells);
    d_stream_energy.assign(d_n_tx, 0);
    d_expected.resize(d_aligned.size());
    const std::vector<int>& positions = carriers.positions();
    for (int tx = 0; tx < d_n_tx; ++tx) {
        std::transform(positions.begin(), positions.end(), d_matched.begin(),
                       [shifts = &d_training->shifts()[tx * n]](int k) { return shifts[k]; });
        for (int rx = 0; rx < d_n_rx; ++rx) {
            const int entry = rx * d_n_tx + tx;
            gr_complex* taps = &d_taps[entry * d_n_cells];
            simd::gather_multiply(&d_estimate->taps[entry * n], positions.data(),
                                  d_estimate->scales[rx], d_matched.data(), taps, d_n_cells);
            d_stream_energy[tx] += simd::energy(taps, d_n_cells);
        }
    }
    const auto n_live =
        static_cast<int>(std::count_if(d_estimate->scales.begin(), d_estimate->scales.end(),
                                       [](float scale) { return scale > 0; }));
    d_error_model.start(d_taps, d_n_tx, n_live, d_estimate->noise_var);
    d_has_learned = false;
    d_phase.use_carriers(carriers);
}

// The mean error on a carrier, along one stream's column of the channel.
float channel_tracker::error_power() const
{
    return d_error_model.noise_var() + d_error_model.kappa() * static_cast<float>(d_n_rx);
}

// What arrives from one antenna in a data symbol. It may send only its pilots.
float channel_tracker::symbol_energy(int tx) const
{
    if (d_sends_data.at(tx)) {
        return d_stream_energy[tx];
    }
    return d_stream_energy[tx] * static_cast<float>(d_carriers->pattern_of(d_index).pilots.size()) /
           static_cast<float>(d_n_cells);
}

// Corrects the phase by the rotation from d_points to d_aligned, which is first multiplied by
// `phasors` if there are any.
void channel_tracker::correct_common(const std::vector<int>& cells, const gr_complex* phasors)
{
    const int n = d_n_cells;
    if (cells.empty()) {
        return;
    }
    const auto [first, last] = std::minmax_element(cells.begin(), cells.end());
    const int count = *last + 1 - *first;
    for (int tx = 0; tx < d_n_tx; ++tx) {
        simd::scale(&d_points[tx * n + *first], d_gains.gains()[tx], &d_radiated[tx * n + *first],
                    count);
    }
    for (int rx = 0; rx < d_n_rx; ++rx) {
        simd::sum_products({ &d_taps[rx * d_n_tx * n + *first], n }, { &d_radiated[*first], n },
                           d_n_tx, &d_expected[rx * n + *first], count);
    }
    d_phase.correct(cells, d_aligned, phasors, d_expected, error_power());
}

void channel_tracker::record_gains()
{
    std::copy(d_gains.gains().begin(), d_gains.gains().end(), d_history.back().gains.begin());
}

void channel_tracker::align(const gr_complex* received,
                            symbol_place place,
                            const carrier_plan& carriers,
                            std::int64_t index)
{
    use_carriers(carriers);
    const int n = carriers.fft_len();
    const std::vector<int>& positions = carriers.positions();
    if (!d_sender_cfos.empty()) { // their gains turn too fast to wait for predict()
        d_gains.predict(static_cast<float>((static_cast<double>(place.offset) - d_phase.now()) /
                                           d_sender_symbol_len));
    }
    d_phase.advance_to(place.offset);
    d_index = index;

    const std::vector<int>& pilots = carriers.pattern_of(index).pilots;
    for (const int cell : pilots) {
        for (int rx = 0; rx < d_n_rx; ++rx) {
            d_aligned[rx * d_n_cells + cell] =
                d_estimate->scales[rx] * received[rx * n + positions[cell]];
        }
    }
    carriers.place_pilots(index, d_points.data());
    correct_common(pilots, d_phase.phasors_at(pilots));
    d_history.push_back({ d_phase.phase(), d_phase.delay(), {} });
    record_gains();
    const gr_complex* phasors = d_phase.phasors();
    for (int rx = 0; rx < d_n_rx; ++rx) {
        simd::gather_multiply(received + rx * n, positions.data(), d_estimate->scales[rx], phasors,
                              &d_aligned[rx * d_n_cells], d_n_cells);
    }
}

void channel_tracker::demap_common(complex_vector& soft) const
{
    vblast::demap_common(d_taps, d_aligned.data(), *d_carriers, d_index, d_error_model.noise_var(),
                         soft);
}

const gr_complex* channel_tracker::learn_common(const complex_vector& aligned,
                                                std::int64_t index,
                                                const gr_complex* points)
{
    const std::vector<int>& cells = d_carriers->data_cells(index);
    for (const int cell : cells) {
        for (int tx = 0; tx < d_n_tx; ++tx) {
            d_points[tx * d_n_cells + cell] = *points;
        }
        ++points;
    }
    d_carriers->place_pilots(index, d_points.data());
    find_errors(aligned);
    std::vector<int> all(d_n_cells);
    std::iota(all.begin(), all.end(), 0);
    d_error_model.observe(d_errors.data(), all);
    d_has_learned = true;
    return points;
}

// Fills d_radiated and d_errors from d_points.
void channel_tracker::find_errors(const complex_vector& aligned)
{
    const int n = d_n_cells;
    for (int tx = 0; tx < d_n_tx; ++tx) {
        simd::scale(&d_points[tx * n], d_gains.gains()[tx], &d_radiated[tx * n], n);
    }
    for (int rx = 0; rx < d_n_rx; ++rx) {
        simd::subtract_products(&aligned[rx * n], { &d_taps[rx * d_n_tx * n], n },
                                { d_radiated.data(), n }, d_n_tx, &d_errors[rx * n], n);
    }
}

// Returns the phase that the streams share. It is taken out of this symbol alone: fed back, it
// would pull against the pilots, which a decision error cannot mislead.
float channel_tracker::correct_gains()
{
    const int n = d_n_cells;
    // Ten values' worth of noise keeps the gain of a stream that is hardly heard where it is.
    const float loading = 10 * d_error_model.noise_var();
    gain_tracker::readings streams{};
    for (int tx = 0; tx < d_n_tx; ++tx) {
        simd::sum_conjugate_products({ d_errors.data(), n }, { &d_taps[tx * n], d_n_tx * n },
                                     d_n_rx, d_matched.data(), n);
        streams.at(tx) = { simd::dot(d_matched.data(), &d_radiated[tx * n], n),
                           symbol_energy(tx) * std::norm(d_gains.gains()[tx]) + loading };
    }
    const float shared =
        d_gains.correct(streams, static_cast<int>(d_n_data_symbols -
                                                  std::exchange(d_last_decided, d_n_data_symbols)));
    simd::scale(d_aligned.data(), std::polar(1.0F, -shared), d_aligned.data(), d_n_rx * n);
    return shared;
}

bool channel_tracker::state_is_stale() const
{
    float mismatch = 0;
    for (int tx = 0; tx < d_n_tx; ++tx) {
        mismatch += std::norm(d_gains.gains()[tx] - d_state_gains[tx]) * symbol_energy(tx);
    }
    return mismatch > staleness * error_power() * static_cast<float>(d_n_tx * d_n_cells);
}

// Renews it too if the gains have moved.
bool channel_tracker::renew_state_if(bool due)
{
    if (state_is_stale()) {
        d_moving_until = d_n_data_symbols + symbols_of_movement;
    } else if (!due) {
        return false;
    }
    const int n = d_n_cells;
    d_state_gains = d_gains.gains();
    d_state.taps.resize(d_taps.size());
    for (int entry = 0; entry < d_n_rx * d_n_tx; ++entry) {
        simd::scale(&d_taps[entry * n], d_gains.gains()[entry % d_n_tx], &d_state.taps[entry * n],
                    n);
    }
    d_state.set_errors(d_error_model.noise_var(), d_error_model.kappa(), d_n_rx);
    return true;
}

void channel_tracker::start_data(const field& data)
{
    for (int tx = 0; tx < d_n_tx; ++tx) {
        d_sends_data.at(tx) = data.sends_data(tx);
    }
    d_n_data_symbols = d_last_decided = d_moving_until = 0;
    d_state_gains = d_gains.gains();
}

bool channel_tracker::predict()
{
    if (d_sender_cfos.empty()) {
        d_gains.predict();
    }
    if (++d_n_data_symbols == 1) {
        d_error_model.fit(1);
    }
    return renew_state_if(d_n_data_symbols == 1);
}

// Without a header, the first symbols are all that tells of the noise.
bool channel_tracker::is_observing() const
{
    const std::int64_t count = d_n_data_symbols;
    return count == 1 || count % observation_interval == 0 ||
           (count <= first_symbols && !d_has_learned);
}

// With a distorting transmitter, the pilots alone give too noisy a phase.
bool channel_tracker::wants_decisions() const
{
    return is_observing() || !d_sender_cfos.empty() || d_n_data_symbols < d_moving_until ||
           d_state.tx_evm_db || d_carriers->pattern_of(d_index).pilots.empty();
}

channel_tracker::changes channel_tracker::correct()
{
    const std::vector<int>& pilots = d_carriers->pattern_of(d_index).pilots;
    const std::vector<int>& known = pilots.empty() ? d_carriers->data_cells(d_index) : pilots;
    d_carriers->place_pilots(d_index, d_points.data());
    if (pilots.empty()) {
        correct_common(known, nullptr);
    }
    find_errors(d_aligned);
    const float shared = correct_gains();
    d_history.back().phase += shared;
    record_gains();
    if (is_observing()) {
        find_errors(d_aligned);
        d_error_model.observe(d_errors.data(), known);
    }
    const std::int64_t count = d_n_data_symbols;
    const bool refit = count % refit_interval == 0 ||
                       (d_has_learned ? count == first_symbols : (count & (count - 1)) == 0);
    if (refit) {
        d_error_model.fit(count < refit_interval ? 1 : error_memory);
    }
    const bool moved = state_is_stale() || shared * shared * d_n_rx > 2 * staleness * error_power();
    return { renew_state_if(refit), moved || (refit && !d_has_learned) };
}

// Over the whole band. An idle noise above all of the frame's error was another signal, or was
// heard at another gain.
float channel_tracker::snr(float idle_noise) const
{
    double signal = 0;
    const int per_antenna = static_cast<int>(d_training->shifts().size());
    for (int rx = 0; rx < d_n_rx; ++rx) {
        signal += std::pow(static_cast<double>(d_estimate->scales[rx]), 2) *
                  simd::energy(&d_estimate->taps[rx * per_antenna], per_antenna);
    }
    const float idle = idle_noise * d_estimate->scales[0] * d_estimate->scales[0];
    const float error = d_carriers != nullptr ? d_error_model.total() : d_estimate->noise_var;
    const float noise =
        idle > 0 && idle < std::min(error, d_estimate->noise_var) ? idle : least_noise();
    return static_cast<float>(signal / (d_training->fft_len() * d_n_rx) / noise);
}

float channel_tracker::least_noise() const
{
    return d_carriers != nullptr ? std::min(d_estimate->noise_var, d_error_model.reported_noise())
                                 : d_estimate->noise_var;
}

std::vector<float> channel_tracker::antenna_noise() const
{
    std::vector<float> noise = d_estimate->scales;
    for (float& value : noise) {
        value = value > 0 ? least_noise() / value / value : 0;
    }
    return noise;
}

} // namespace gr::vblast
