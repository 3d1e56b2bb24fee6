// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/estimation/prolate_filter.h"

#include "phy/phasors.h"

#include <numeric>
#include <utility>

namespace gr::vblast {
namespace {

// Weights that differ by less than this share are the same but for a float's rounding.
constexpr float weight_tolerance = 2e-6F;
// The range of SNRs that a model may have: -15 to 85 dB.
constexpr double most_noise = 30;
constexpr double least_noise = 3e-9;
// Bases beyond this are made again when they are needed. Only irregular pilots on thousands of
// carriers get that far.
constexpr std::size_t most_basis_bytes = 64 << 20;

bool is_same(const window_pattern& a, const window_pattern& b)
{
    return a.n_tx == b.n_tx && a.offsets == b.offsets && a.outputs == b.outputs &&
           std::equal(a.weights.begin(), a.weights.end(), b.weights.begin(),
                      [](gr_complex x, gr_complex y) {
                          return std::abs(x - y) <= weight_tolerance * std::abs(x);
                      });
}

} // namespace

prolate_filter::prolate_filter(const least_squares& pilots, const std::vector<int>& outputs)
    : d_n_tx(pilots.n_tx()), d_fft_len(pilots.fft_len()), d_n_observations(pilots.n_observations())
{
    find_sets(pilots);
    std::size_t n_senders = 0;
    for (int set = 0; set < static_cast<int>(d_sets.size()); ++set) {
        n_senders += d_sets[set].transmitters.size();
        add_windows(set, outputs);
    }
    const int band = pilots.position(d_n_observations - 1) - pilots.position(0) + 1;
    d_widest_spread =
        static_cast<double>(d_fft_len) * d_n_observations / (static_cast<double>(n_senders) * band);
    d_resolution = static_cast<double>(d_fft_len) / band;
    for (const batch& own : d_batches) {
        const int width = own.pattern.offsets.back() - own.pattern.offsets[0] + 1;
        d_window_resolution = std::max(d_window_resolution, static_cast<double>(d_fft_len) / width);
    }
    d_pilot_power = simd::energy(pilots.weights(0), d_n_observations * d_n_tx) /
                    static_cast<double>(d_n_observations);
}

void prolate_filter::find_sets(const least_squares& pilots)
{
    std::vector<int> label(d_n_tx); // equal for transmitters that are coupled
    std::iota(label.begin(), label.end(), 0);
    std::vector<int> strongest(d_n_observations);
    for (int i = 0; i < d_n_observations; ++i) {
        const gr_complex* weights = pilots.weights(i);
        const auto is_weaker = [](gr_complex a, gr_complex b) {
            return std::norm(a) < std::norm(b);
        };
        const int main = strongest[i] =
            static_cast<int>(std::max_element(weights, weights + d_n_tx, is_weaker) - weights);
        for (int tx = 0; tx < d_n_tx; ++tx) {
            if (is_weaker(weight_tolerance * weights[main], weights[tx])) {
                std::replace(label.begin(), label.end(), int{ label[tx] }, int{ label[main] });
            }
        }
    }
    int first = 0;
    for (int own = 0; own < d_n_tx; ++own) {
        coupled_set set;
        for (int tx = 0; tx < d_n_tx; ++tx) {
            if (label[tx] == own) {
                set.transmitters.push_back(tx);
            }
        }
        set.weights.resize(set.transmitters.size());
        for (int i = 0; i < d_n_observations; ++i) {
            if (label[strongest[i]] == own) {
                set.positions.push_back(pilots.position(i));
                for (std::size_t t = 0; t < set.transmitters.size(); ++t) {
                    set.weights[t].push_back(pilots.weights(i)[set.transmitters[t]]);
                }
            }
        }
        set.first = first;
        first += static_cast<int>(set.positions.size());
        if (!set.positions.empty()) {
            d_sets.push_back(std::move(set));
        }
    }
}

// A window serves the carriers of its middle, with 12 or more observations to either side, and the
// outer ones serve the edges too. The hop is a multiple of the usual patterns' periods, so that
// most windows are alike. An eigendecomposition costs the cube of the length.
void prolate_filter::add_windows(int set, const std::vector<int>& outputs)
{
    const coupled_set& own = d_sets[set];
    const int n = static_cast<int>(own.positions.size());
    const int n_tx = static_cast<int>(own.transmitters.size());
    const int usual_length = n_tx <= 2 ? 84 : 168;
    const int hop = n_tx <= 2 ? 60 : 84;
    const int length = 4 * n <= 5 * usual_length ? n : usual_length;
    const int last = (n - length + hop - 1) / hop;
    const auto first_of = [&](int w) { return std::min(w * hop, n - length); };
    auto output = outputs.begin();
    for (int w = 0; w <= last; ++w) {
        const int first = first_of(w);
        const int end =
            w == last ? d_fft_len : own.positions[(first + first_of(w + 1) + length) / 2];
        const int origin = std::min(own.positions[first], output != outputs.end() ? *output : end);
        window_pattern pattern{ n_tx, {}, {}, {} };
        for (int i = first; i < first + length; ++i) {
            pattern.offsets.push_back(own.positions[i] - origin);
            for (const complex_vector& weights : own.weights) {
                pattern.weights.push_back(weights[i]);
            }
        }
        for (; output != outputs.end() && *output < end; ++output) {
            pattern.outputs.push_back(*output - origin);
        }
        add_window(std::move(pattern), { set, own.first + first, origin }, w == 0 || w == last);
    }
}

void prolate_filter::add_window(window_pattern pattern, window place, bool is_probe)
{
    auto found = std::find_if(d_batches.begin(), d_batches.end(),
                              [&](const batch& own) { return is_same(own.pattern, pattern); });
    if (found == d_batches.end()) {
        found = d_batches.insert(found, { std::move(pattern) });
    }
    found->windows.insert(is_probe ? found->windows.begin() : found->windows.end(), place);
    found->n_probes += is_probe ? 1 : 0;
}

void prolate_filter::load(const gr_complex* taps, const std::vector<int>& antennas)
{
    d_antennas = antennas;
    d_observed.resize(antennas.size() * d_n_observations);
    d_gathered.resize(std::max<std::size_t>(d_gathered.size(), d_n_observations));
    gr_complex* observed = d_observed.data();
    for (const int rx : antennas) {
        for (const coupled_set& set : d_sets) {
            const int n = static_cast<int>(set.positions.size());
            for (std::size_t t = 0; t < set.transmitters.size(); ++t) {
                simd::gather_multiply(taps + (rx * d_n_tx + set.transmitters[t]) * d_fft_len,
                                      set.positions.data(), 1, set.weights[t].data(),
                                      t == 0 ? observed : d_gathered.data(), n);
                if (t > 0) {
                    simd::add_scaled(d_gathered.data(), 1, observed, n);
                }
            }
            observed += n;
        }
    }
    for (batch& own : d_batches) {
        own.n_centred = 0;
    }
}

// Leaves in d_gathered what takes a delay out of these carriers.
void prolate_filter::find_phasors(const std::vector<int>& offsets, double delay)
{
    d_phasors.resize(std::max<std::size_t>(d_phasors.size(), offsets.back() + 1));
    simd::fill_powers(1, std::polar(1.0, two_pi * delay / d_fft_len), d_phasors.data(),
                      offsets.back() + 1);
    d_gathered.resize(std::max(d_gathered.size(), offsets.size()));
    std::transform(offsets.begin(), offsets.end(), d_gathered.begin(),
                   [phasors = d_phasors.data()](int offset) { return phasors[offset]; });
}

// Moves the delay to 0, where the basis has it.
void prolate_filter::centre(batch& own, int n_windows, double delay)
{
    const int n_series = n_windows * static_cast<int>(d_antennas.size());
    if (n_series == own.n_centred && delay == own.delay) {
        return;
    }
    const int n = static_cast<int>(own.pattern.offsets.size());
    find_phasors(own.pattern.offsets, delay);
    own.centred.resize(own.windows.size() * d_antennas.size() * n);
    gr_complex* series = own.centred.data();
    for (int w = 0; w < n_windows; ++w) {
        for (std::size_t antenna = 0; antenna < d_antennas.size(); ++antenna, series += n) {
            simd::multiply(&d_observed[antenna * d_n_observations + own.windows[w].first],
                           d_gathered.data(), series, n);
        }
    }
    if (n_series != own.n_centred) {
        own.energy = simd::energy(own.centred.data(), n_series * n);
    }
    own.n_centred = n_series;
    own.delay = delay;
}

// Leaves the coefficients in d_coefficients.
void prolate_filter::analyse(batch& own, int n_windows, const delay_model& model)
{
    const auto [entry, is_new] =
        own.bases.try_emplace(model.spread, own.pattern, model.spread / d_fft_len);
    const prolate_basis& basis = entry->second;
    own.basis = &basis;
    d_n_bytes += is_new ? basis.n_bytes() : 0;
    centre(own, n_windows, model.delay);
    const int n = static_cast<int>(own.pattern.offsets.size());
    const int n_series = own.n_centred;
    const int size = basis.analyse({ own.centred.data(), n }, n_series, d_coefficients);
    own.energies.resize(simd::padded_for_real_rows(n));
    own.residual = own.energy - simd::sum_powers({ d_coefficients.data(), size }, n_series,
                                                 own.energies.data(), size);

    // From an SNR of 50 dB on, the difference of two floats is too coarse.
    if (own.residual < 1e-5 * own.energy) {
        const int stride = basis.reconstruct({ d_coefficients.data(), size }, n_series, d_scratch);
        own.residual = 0;
        for (int series = 0; series < n_series; ++series) {
            own.residual +=
                simd::squared_distance(&own.centred[series * n], &d_scratch[series * stride], n);
        }
    }
}

// Of the batches that were analysed. At the likelihood's stationary point, the channel's power is
// the energy of its estimate over its degrees of freedom, sum g, and the noise's is the rest over
// the rest. Their ratio here is a step towards that point.
prolate_filter::fit prolate_filter::fit_of(const delay_model& model) const
{
    double n_values = 0;
    double freedom = 0;
    double log_determinant = 0;
    double unexplained = 0;
    double missed = 0;
    for (const batch& own : d_batches) {
        if (own.basis == nullptr) {
            continue;
        }
        const simd::wiener_sums sums =
            simd::sum_wiener_terms(own.basis->eigenvalues().data(), own.energies.data(),
                                   static_cast<float>(model.noise), own.basis->size());
        n_values += own.n_centred * static_cast<double>(own.pattern.offsets.size());
        freedom += own.n_centred * sums.gains;
        log_determinant += own.n_centred * sums.log_determinant;
        unexplained += own.residual + sums.unexplained;
        missed += sums.missed;
    }
    if (!(unexplained > 0)) {
        return { model, 0, 0, 1, n_values, model.noise };
    }
    const double noise_var = unexplained / n_values;
    const double likelier = model.noise * (unexplained - missed) * freedom /
                            std::max((n_values - freedom) * missed, 1e-30 * unexplained);
    return { model,
             n_values * std::log(static_cast<float>(noise_var)) + log_determinant,
             noise_var,
             freedom / n_values,
             n_values,
             std::clamp(likelier, least_noise * d_pilot_power, most_noise * d_pilot_power),
             (unexplained - missed) * n_values / std::pow(std::max(n_values - freedom, 1e-3), 2) };
}

prolate_filter::fit prolate_filter::evaluate(delay_model model)
{
    for (batch& own : d_batches) {
        own.basis = nullptr;
        if (own.n_probes > 0) {
            analyse(own, own.n_probes, model);
        }
    }
    // A step of the ratio r gains about (log r)^2 / 2 for each degree of freedom of the channel.
    constexpr int most_steps = 5;
    constexpr double least_gain = 0.3;
    fit found = fit_of(model);
    for (int step = 0; step < most_steps; ++step) {
        const double change =
            2 * (found.likelier_noise - model.noise) / (found.likelier_noise + model.noise);
        const double gain =
            change * change / 2 * found.noise_share * (1 - found.noise_share) * found.n_values;
        if (!(gain > least_gain)) {
            found.cost -= gain;
            break;
        }
        model.noise = found.likelier_noise;
        found = fit_of(model);
    }
    return found;
}

void prolate_filter::synthesise(const batch& own, double noise, gr_complex* taps)
{
    const prolate_basis& basis = *own.basis;
    // A function this far below the noise adds nothing to the estimate.
    constexpr double least_gain = 1e-3;
    const int size = basis.size();
    int count = 0;
    d_gathered.resize(std::max<std::size_t>(d_gathered.size(), size));
    for (; count < size && basis.eigenvalues()[count] > least_gain * noise; ++count) {
        d_gathered[count] = static_cast<float>(1 / (1 + noise / basis.eigenvalues()[count]));
    }
    for (int series = 0; series < own.n_centred; ++series) {
        gr_complex* coefficients = &d_coefficients[series * size];
        simd::multiply(coefficients, d_gathered.data(), coefficients, count);
    }
    const int stride =
        basis.synthesise({ d_coefficients.data(), size }, own.n_centred, count, d_scratch);

    const std::vector<int>& outputs = own.pattern.outputs;
    const int n = static_cast<int>(outputs.size());
    find_phasors(outputs, own.delay);
    gr_complex* series = d_scratch.data();
    for (const window& place : own.windows) {
        for (const int rx : d_antennas) {
            gr_complex* values = std::exchange(series, series + stride);
            for (const int tx : d_sets[place.set].transmitters) {
                simd::multiply_conjugate(values, d_gathered.data(), values, n);
                gr_complex* row = taps + (rx * d_n_tx + tx) * d_fft_len + place.origin;
                for (const int offset : outputs) {
                    row[offset] = *values++;
                }
            }
        }
    }
}

prolate_filter::fit prolate_filter::apply(const delay_model& model, gr_complex* taps)
{
    fit sum{ model, 0, 0, 0, 0, model.noise };
    for (batch& own : d_batches) {
        own.basis = nullptr;
    }
    for (batch& own : d_batches) {
        analyse(own, static_cast<int>(own.windows.size()), model);
        if (taps != nullptr && !own.pattern.outputs.empty()) {
            synthesise(own, model.noise, taps);
        }
        const fit part = fit_of(model);
        sum.noise_var += part.noise_var * part.n_values;
        sum.noise_share += part.noise_share * part.n_values;
        sum.n_values += part.n_values;
        own.basis = nullptr;
        for (; d_n_bytes > most_basis_bytes && own.n_probes == 0 && !own.bases.empty();
             own.bases.erase(own.bases.begin())) {
            d_n_bytes -= own.bases.begin()->second.n_bytes();
        }
    }
    sum.noise_var /= sum.n_values;
    sum.noise_share /= sum.n_values;
    return sum;
}

} // namespace gr::vblast
