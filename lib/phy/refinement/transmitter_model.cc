// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/refinement/transmitter_model.h"

#include "phy/estimation/least_squares.h"
#include "phy/phasors.h"

#include <utility>

namespace gr::vblast {
namespace {

// The fit reads this many values of each stream, and the test a quarter of them. That leaves the
// seven terms an error of -27 dB of the noise.
constexpr int most_values = 4000;
// Noise gives the first term this log-likelihood in exp(-12) of the fits: once in 160,000.
constexpr double least_term_evidence = 12;
// The terms are much alike, so the fit is a ridge regression: a prior deviation of 0.18 for each
// factor, and a share of the diagonal for a float's rounding.
constexpr double factor_precision = 30;
constexpr double relative_loading = 1e-5;
// No link could live with this much distortion, so a fit that finds it has failed.
constexpr float most_distortion = 0.5F;
// ICI is modelled once it adds this share to the noise, which is 0.2 dB.
constexpr double least_ici = 0.05;

} // namespace

void transmitter_model::start(const symbol_grid& grid)
{
    d_streams.assign(grid.n_tx, {});
    d_n_cells = grid.n_cells;
    if (std::exchange(d_carriers, grid.carriers) == grid.carriers) {
        return;
    }
    const int n = d_carriers->fft_len();
    for (int i = 0; i < 2; ++i) {
        const int size = (2 - i) * n;
        if (!d_rates.at(i) || d_rates.at(i)->size != size) {
            d_rates.at(i).emplace(size);
        }
        rate& own = *d_rates.at(i);
        own.sizes.resize(size);
        own.bins.clear();
        for (const int position : d_carriers->positions()) {
            own.bins.push_back((position - n / 2 + size) % size);
        }
    }
}

void transmitter_model::set_offset(int tx, double frequency, double lag, float noise)
{
    const int n = d_carriers->fft_len();
    complex_vector& leakage = d_streams[tx].leakage;
    leakage.clear();
    for (int i = 0; i < n && std::pow(frequency * n, 2) / 12 > least_ici * noise; ++i) {
        leakage.push_back(phasor(frequency * std::remainder(i + lag + 0.5 - n / 2.0, n)) - 1.0F);
    }
}

// Points of unit power give samples of unit power.
const gr_complex* transmitter_model::to_samples(rate& at, const gr_complex* points) const
{
    const int size = at.size;
    gr_complex* in = at.inverse().in();
    const float scale = 1 / std::sqrt(static_cast<float>(d_n_cells));
    std::fill_n(reinterpret_cast<float*>(in), 2 * size, 0.0F);
    for (int cell = 0; cell < d_n_cells; ++cell) {
        in[at.bins[cell]] = scale * points[cell];
    }
    const gr_complex* samples = at.inverse().execute();
    for (int i = 0; i < size; ++i) {
        at.sizes[i] = std::sqrt(std::norm(samples[i]));
    }
    return samples;
}

// The way back, from the forward transform's input.
void transmitter_model::add_cells(rate& at, gr_complex* cells) const
{
    const gr_complex* bins = at.forward().execute();
    const float scale = std::sqrt(static_cast<float>(d_n_cells)) / static_cast<float>(at.size);
    for (int cell = 0; cell < d_n_cells; ++cell) {
        cells[cell] += scale * bins[at.bins[cell]];
    }
}

void transmitter_model::distort(int tx, gr_complex* points)
{
    const stream& own = d_streams[tx];
    if (own.distortion > 0) {
        d_terms.resize(d_n_cells);
        simd::scale(points, 1.0F + own.factors[0], d_terms.data(), d_n_cells);
        const gr_complex* factors = &own.factors[1];
        for (std::optional<rate>& at : d_rates) {
            const gr_complex* samples = to_samples(*at, points);
            gr_complex* out = at->forward().in();
            for (int i = 0; i < at->size; ++i) {
                const float size = at->sizes[i];
                out[i] =
                    samples[i] * (size * (factors[0] + size * (factors[1] + size * factors[2])));
            }
            add_cells(*at, d_terms.data());
            factors += n_powers;
        }
        std::copy_n(d_terms.begin(), d_n_cells, points);
    }
    if (!own.leakage.empty()) {
        rate& at = *d_rates[1];
        simd::multiply(to_samples(at, points), own.leakage.data(), at.forward().in(), at.size);
        add_cells(at, points);
    }
}

// The first `count` terms.
void transmitter_model::make_terms(const gr_complex* points, int count)
{
    simd::assign_zeros(d_terms, count * static_cast<std::size_t>(d_n_cells));
    std::copy_n(points, d_n_cells, d_terms.begin());
    for (int term = 1; term < count; ++term) {
        rate& at = *d_rates.at((term - 1) / n_powers);
        gr_complex* out = at.forward().in();
        const gr_complex* lower = (term - 1) % n_powers == 0 ? to_samples(at, points) : out;
        for (int i = 0; i < at.size; ++i) {
            out[i] = lower[i] * at.sizes[i];
        }
        add_cells(at, &d_terms[term * d_n_cells]);
    }
}

// Weighted least squares of the residual, as the stream's own matched filter sees it, on the first
// `count` terms. With all of them it changes the factors; otherwise it only tests.
bool transmitter_model::fit_stream(const symbol_grid& grid,
                                   const channel_smoother& channel,
                                   const complex_vector& stream_gains,
                                   int tx,
                                   int count)
{
    const int n = d_n_cells;
    std::vector<std::complex<double>> gram(count * static_cast<std::size_t>(count));
    std::vector<std::complex<double>> change(count);
    std::vector<std::complex<double>> overlaps(gram.size()); // unweighted
    complex_vector matched;
    complex_vector weights;
    complex_vector weighted(n);
    d_taps.resize(static_cast<std::size_t>(grid.n_rx) * grid.n_tx * n);
    const int stride =
        1 + grid.n_symbols() * n / (count == n_terms ? most_values : most_values / 4);
    for (int symbol = 0; symbol < grid.n_symbols(); symbol += symbol < grid.n_known ? 1 : stride) {
        channel.taps_at(symbol, d_taps.data());
        simd::assign_zeros(matched, n);
        simd::assign_zeros(weights, n);
        for (int rx = 0; rx < grid.n_rx; ++rx) {
            const gr_complex* taps = &d_taps[(rx * grid.n_tx + tx) * n];
            simd::multiply_conjugate_add(grid.residual.at(symbol, rx), taps, matched.data(), n);
            simd::multiply_conjugate_add(taps, taps, weights.data(), n);
        }
        simd::multiply(matched.data(), grid.weights.at(symbol), matched.data(), n);
        simd::multiply(weights.data(), grid.weights.at(symbol), weights.data(), n);
        const std::complex<double> gain = stream_gains[symbol * grid.n_tx + tx];
        const double precision = 1 / grid.noise[symbol];
        make_terms(grid.means.at(symbol, tx), count);
        for (int a = 0; a < count; ++a) {
            const gr_complex* term = &d_terms[a * n];
            change[a] += precision * std::conj(gain) *
                         std::complex<double>(simd::dot(matched.data(), term, n));
            simd::multiply(term, weights.data(), weighted.data(), n);
            for (int b = 0; b < count; ++b) {
                gram[a * count + b] +=
                    precision * std::norm(gain) *
                    std::complex<double>(simd::dot(&d_terms[b * n], weighted.data(), n));
                overlaps[a * count + b] += simd::dot(&d_terms[b * n], term, n);
            }
        }
    }
    const std::vector<std::complex<double>> slope = change;
    const double by_gain_alone = std::norm(slope[0]) / gram[0].real();
    for (int a = 1; a < count; ++a) {
        gram[a * count + a] += relative_loading * gram[a * count + a].real() + factor_precision;
    }
    solve_normal_equations(gram, change);
    double explained = -by_gain_alone;
    for (int a = 0; a < count; ++a) {
        explained += (std::conj(slope[a]) * change[a]).real();
    }
    if (count < n_terms || !std::isfinite(explained)) {
        return explained > least_term_evidence;
    }

    // The part that is like the signal belongs to the channel.
    stream& own = d_streams[tx];
    std::complex<double> like_signal;
    for (int a = 1; a < count; ++a) {
        own.factors.at(a) += gr_complex(change[a]);
        like_signal += overlaps[a] * std::complex<double>(own.factors.at(a));
    }
    own.factors[0] = gr_complex(-like_signal / overlaps[0].real());
    double power = 0;
    for (int i = 0; i < count * count; ++i) {
        power += (std::complex<double>(std::conj(own.factors.at(i / count)) *
                                       own.factors.at(i % count)) *
                  overlaps[i])
                     .real();
    }
    own.distortion = static_cast<float>(std::max(power / overlaps[0].real(), 1e-10));
    if (!(own.distortion < most_distortion)) {
        own = {};
    }
    return true;
}

void transmitter_model::fit(const symbol_grid& grid,
                            const channel_smoother& channel,
                            const complex_vector& stream_gains)
{
    for (int tx = 0; tx < grid.n_tx; ++tx) {
        if (d_streams[tx].distortion > 0 || fit_stream(grid, channel, stream_gains, tx, 2)) {
            fit_stream(grid, channel, stream_gains, tx, n_terms);
        }
    }
}

} // namespace gr::vblast
