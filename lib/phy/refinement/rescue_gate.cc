// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/refinement/rescue_gate.h"

#include "phy/phasors.h"
#include "phy/refinement/cell_matrices.h"

namespace gr::vblast {
namespace {

// The gap grows with the bits of a point, as the loss of a square constellation does. It is 1.2 dB
// at one bit and 2.6 dB from five on. Among 400 frames that further passes rescued, in eleven
// simulated modes with either code, the least gaps were 1.9 dB at one bit, and 2.8 dB at four and
// more.
constexpr double least_gap_db = 0.9;
constexpr double gap_db_per_bit = 0.33;
constexpr double most_gap_bits = 5;
// With this gap, those modes nearly always passed at once, so noise is not why a frame failed.
constexpr double ample_gap_db = 10;

// Each test of the noise wrongly opens the gate for about one hopeless frame in 1,000.
constexpr double deviations = 3.1;
constexpr double rare_exponent = 7;
// The residual's 52 values give the noise to 0.6 dB, and the idle samples to 0.4 dB. A radio's
// filter may add 0.8 dB between them.
constexpr double least_excess_db = 0.8 + deviations * 0.72;

// Tests whether the residual of a frame's first training is white Gaussian noise.
class residual_tests
{
public:
    residual_tests(const training_field& training, const channel_estimator& estimator)
        : d_training(training), d_n(training.fft_len() * training.n_windows())
    {
        for (std::size_t rx = 0; rx < estimator.result().scales.size(); ++rx) {
            if (const float scale = estimator.result().scales[rx]; scale > 0) {
                complex_vector& own = d_antennas.emplace_back(d_n);
                simd::scale(estimator.fit().antennas()[rx].residual.data(), scale, own.data(), d_n);
            }
        }
        d_powers.resize(d_n);
        const std::vector<float> ones(d_n, 1);
        for (const complex_vector& own : d_antennas) {
            simd::add_power(own.data(), ones.data(), d_powers.data(), d_n);
        }
    }

    // An interferer points the same way on neighbouring carriers. In white noise on n antennas,
    // the squared cosine between two vectors has the mean 1 / n and the variance
    // (n - 1) / (n^2 (n + 1)).
    bool is_directional() const
    {
        complex_vector overlaps(d_n);
        for (const complex_vector& own : d_antennas) {
            simd::multiply_conjugate_add(&own[1], own.data(), overlaps.data(), d_n - 1);
        }
        double sum = 0;
        double count = 0;
        for_each_pair([&](int k) {
            double own = 0;
            for (int i = k; i < d_n; i += d_training.fft_len()) {
                own += std::norm(overlaps[i]) / (double{ d_powers[i] } * d_powers[i + 1] + 1e-60);
            }
            sum += own / d_training.n_windows();
            ++count;
        });
        const auto n = static_cast<double>(d_antennas.size());
        return n > 1 &&
               sum - count / n > deviations * std::sqrt(count * (n - 1) / (n * n * (n + 1)));
    }

    // A spur, or an interferer on part of the band, makes the arithmetic mean of the carriers'
    // powers exceed their geometric mean (Bartlett's test). With m values on each of n carriers,
    // the logarithm of that ratio has a mean near 0.58 / m and a deviation near 0.8 / (m sqrt(n)).
    bool is_uneven() const
    {
        double sum = 0;
        double logarithms = 0;
        for (const int k : d_training.positions()) {
            float power = 1e-30F;
            for (int i = k; i < d_n; i += d_training.fft_len()) {
                power += d_powers[i];
            }
            sum += power;
            logarithms += std::log(power);
        }
        const auto n = static_cast<double>(d_training.positions().size());
        const double m = d_training.solver().n_spare() / n * static_cast<double>(d_antennas.size());
        return m * (std::log(sum / n) - logarithms / n) > 0.58 + deviations * 0.8 / std::sqrt(n);
    }

    // A channel that moves during the training, or a transmitter with a CFO of its own, leaves some
    // transmitter's signal through a channel that is smooth over frequency. In noise, the squared
    // correlation of neighbours over the sum of its terms' squares is exponential with a mean of 1.
    bool is_like_signal() const
    {
        const int n = d_training.fft_len();
        complex_vector matched(d_n);
        complex_vector terms;
        for (int tx = 0; tx < d_training.n_tx(); ++tx) {
            simd::assign_zeros(terms, d_n);
            for (const complex_vector& own : d_antennas) {
                simd::multiply_conjugate(own.data(), d_training.sent(tx, 0), matched.data(), d_n);
                simd::multiply_conjugate_add(&matched[1], matched.data(), terms.data(), d_n - 1);
            }
            std::complex<double> sum;
            double squares = 0;
            for_each_pair([&](int k) {
                std::complex<double> own;
                for (int i = k; i < d_n; i += n) {
                    own += terms[i];
                }
                sum += own;
                squares += std::norm(own);
            });
            if (std::norm(sum) > rare_exponent * squares) {
                return true;
            }
        }
        return false;
    }

private:
    // Visits each carrier in use whose upper neighbour is in use too.
    template <class Visit>
    void for_each_pair(const Visit& visit) const
    {
        const std::vector<int>& used = d_training.positions();
        for (std::size_t i = 1; i < used.size(); ++i) {
            if (used[i] == used[i - 1] + 1) {
                visit(used[i - 1]);
            }
        }
    }

    const training_field& d_training;
    const int d_n;
    std::vector<complex_vector> d_antennas; // [window][fft_len], at equal noise
    std::vector<float> d_powers;            // over the antennas
};

// In bits per symbol.
double capacity(const frame_reader& reader, float gap)
{
    const field& data = reader.current_field();
    const carrier_plan& carriers = *data.carriers;
    const channel_estimate& estimate = reader.estimate();
    const int n = carriers.n_cells();
    int n_rx = static_cast<int>(estimate.scales.size());
    int n_tx = carriers.n_tx();
    complex_vector taps(reader.tracker().trained_taps().size());
    for (int entry = 0; entry < n_rx * n_tx; ++entry) {
        const int rx = entry / n_tx;
        if (estimate.scales[rx] > 0 && data.sends_data(entry % n_tx)) {
            simd::scale(&reader.tracker().trained_taps()[entry * n],
                        1 / (estimate.scales[rx] * std::sqrt(gap * estimate.noise[rx])),
                        &taps[entry * n], n);
        }
    }
    if (data.n_paired > 0) {
        stacked_pair pair;
        pair.start(n_rx, n_tx, data.n_paired, n);
        taps = pair.channel(taps, taps);
        n_rx = pair.n_rows();
        n_tx = pair.n_columns();
    }
    cell_matrices gram;
    gram.reset(n_tx, n);
    for (int rx = 0; rx < n_rx; ++rx) {
        gram.add_outer(&taps[rx * n_tx * n], &taps[rx * n_tx * n], n);
    }
    for (int tx = 0; tx < n_tx; ++tx) {
        std::for_each(gram.at(tx, tx), gram.at(tx, tx) + n, [](gr_complex& x) { x += 1; });
    }
    cell_matrices root;
    root.invert_root_of(gram);
    double bits = 0;
    for (int cell = 0; cell < carriers.n_data(); ++cell) {
        double product = 1;
        for (int tx = 0; tx < n_tx; ++tx) {
            product *= root.at(tx, tx)[cell].real();
        }
        bits -= 2 * std::log2(product);
    }
    return data.n_paired > 0 ? bits / 2 : bits;
}

} // namespace

prospects prospects_of(frame_reader& reader, std::size_t n_bytes, float idle_noise)
{
    const training_field& first = reader.rules().known().training;
    const field& data = reader.current_field();
    const bool has_residual = first.solver().n_spare() >= enough_spare_values;
    if (has_residual) {
        const residual_tests residual(first, reader.first_estimator());
        if (residual.is_directional() || residual.is_uneven() || residual.is_like_signal()) {
            return prospects::impaired;
        }
    }
    const double needed = 8.0 * static_cast<double>(n_bytes) / data.size();
    const auto carries = [&](double gap_db) {
        return !(capacity(reader, static_cast<float>(std::pow(10, gap_db / 10))) < needed);
    };
    const double per_point =
        needed / (data.carriers->n_data() * (data.carriers->n_tx() - data.n_paired));
    const double gap_db = least_gap_db + gap_db_per_bit * std::min(per_point, most_gap_bits);
    if (has_residual && !carries(gap_db)) {
        const float excess_db =
            idle_noise > 0 ? decibels(reader.estimate().noise[0] / idle_noise) : 0;
        return excess_db > least_excess_db && carries(gap_db - excess_db) ? prospects::impaired
                                                                          : prospects::none;
    }
    return carries(ample_gap_db) ? prospects::impaired : prospects::noise_limited;
}

} // namespace gr::vblast
