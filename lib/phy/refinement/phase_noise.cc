// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/refinement/phase_noise.h"

#include "phy/ofdm/fft.h"
#include "phy/phasors.h"

#include <numeric>
#include <utility>

namespace gr::vblast {
namespace {

// The cosines of 1, 2, ... half cycles are a random walk's eigenvectors, and their variances fall
// as 1 / i^2. The first two hold three quarters of its ICI, and are the ones that are tested. Six
// give the noise a third of the test's variance.
constexpr int n_tested_cosines = 2;
constexpr int n_cosines = 6;
// So many symbols show an ICI of a twentieth of the noise, on 48 carriers.
constexpr int most_tested_symbols = 24;
// A log-likelihood of 3.5 standard deviations, which noise gives in 2e-4 of the fits.
constexpr double least_walk_evidence = 6;
// Bounds the share of the residual that a fit is taken to have absorbed.
constexpr float most_absorbed = 0.5F;

// The variance of a unit walk's coefficient on a cosine is 1 over this.
double roughness(int half_cycles, int n)
{
    return std::pow(2 * std::sin(two_pi * half_cycles / (4 * n)), 2);
}

} // namespace

void phase_noise::start(const symbol_grid& grid, int advance)
{
    const int n = grid.carriers->fft_len();
    forget();
    d_rotations.resize(n);
    fill_phasors(d_rotations, two_pi * advance / 2, -two_pi * advance / n);
    d_bins.clear();
    d_ramp.clear();
    for (const int position : grid.carriers->positions()) {
        d_bins.push_back((position + n - n / 2) % n);
        d_ramp.push_back(d_rotations[position] / std::sqrt(static_cast<float>(n)));
    }
    d_cells.resize(grid.n_cells);
    d_residual.resize(grid.n_rx * d_cells.size());
    if (std::exchange(d_fft_len, n) == n) {
        return;
    }
    d_expected.resize(n);
    d_samples.resize(n);
    d_cosines.clear();
    for (int term = 1; term <= n_cosines; ++term) {
        for (int i = 0; i < n; ++i) {
            d_cosines.emplace_back(std::sqrt(2.0 / n) *
                                   std::cos(two_pi * term * (i + 0.5) / (2 * n)));
        }
    }
}

// A unitary transform, to the window's samples in their order.
void phase_noise::to_samples(const gr_complex* cells, gr_complex* samples) const
{
    fft_plan& inverse = fft_plan::of_this_thread(d_fft_len, fft_plan::inverse);
    gr_complex* in = inverse.in();
    std::fill_n(reinterpret_cast<float*>(in), 2 * d_fft_len, 0.0F);
    for (std::size_t cell = 0; cell < d_bins.size(); ++cell) {
        in[d_bins[cell]] = cells[cell] * d_ramp[cell];
    }
    std::copy_n(inverse.execute(), d_fft_len, samples);
}

// Fills d_residual, d_products and d_energies. Returns the mean of the last.
float phase_noise::correlate(const symbol_grid& grid, int symbol)
{
    const int n = grid.n_cells;
    const gr_complex* weights = grid.weights.at(symbol);
    const float precision = 1 / grid.noise[symbol];
    simd::assign_zeros(d_products, d_fft_len);
    d_energies.assign(d_fft_len, 0);
    d_scales.assign(d_fft_len, precision * simd::mean(weights, n).real());
    for (int rx = 0; rx < grid.n_rx; ++rx) {
        gr_complex* residual = &d_residual[rx * n];
        std::copy_n(grid.residual.at(symbol, rx), n, residual);
        if (is_found()) {
            simd::add_scaled(d_ici.at(symbol, rx), 1, residual, n);
        }
        simd::mix(grid.aligned.at(symbol, rx), 1, residual, -1, d_cells.data(), n);
        to_samples(d_cells.data(), d_expected.data());
        simd::multiply(residual, weights, d_cells.data(), n);
        to_samples(d_cells.data(), d_samples.data());
        simd::multiply_conjugate_add(d_samples.data(), d_expected.data(), d_products.data(),
                                     d_fft_len);
        simd::add_power(d_expected.data(), d_scales.data(), d_energies.data(), d_fft_len);
    }
    simd::scale(d_products.data(), precision, d_products.data(), d_fft_len);
    return std::accumulate(d_energies.begin(), d_energies.end(), 0.0F) /
           static_cast<float>(d_fft_len);
}

// The training is left out, since the channel's fit takes up part of its ICI.
phase_noise::cosine_sums phase_noise::sum_cosines(const symbol_grid& grid)
{
    cosine_sums sums;
    sums.imag.resize(n_tested_cosines);
    const int stride = 1 + (grid.n_symbols() - grid.n_training - 1) / most_tested_symbols;
    for (int symbol = grid.n_training; symbol < grid.n_symbols(); symbol += stride) {
        const float energy = correlate(grid, symbol);
        if (!(energy > 0)) {
            continue;
        }
        for (int term = 0; term < n_cosines; ++term) {
            const std::complex<double> own =
                simd::dot(d_products.data(), &d_cosines[term * d_fft_len], d_fft_len);
            sums.real += own.real() * own.real() / energy;
            if (term < n_tested_cosines) {
                sums.imag[term] += own.imag() * own.imag() / energy;
            }
        }
        sums.energy += energy;
        ++sums.count;
    }
    return sums;
}

// The likelihood ratio test of two groups of Gaussian values for a common variance, and then the
// method of moments.
void phase_noise::estimate_walk(const cosine_sums& sums)
{
    const double imag = std::accumulate(sums.imag.begin(), sums.imag.end(), 0.0);
    const auto cost = [&](double energy, int n_terms) {
        return sums.count * n_terms / 2 * std::log(energy / n_terms);
    };
    const double evidence = cost(sums.real + imag, n_cosines + n_tested_cosines) -
                            cost(sums.real, n_cosines) - cost(imag, n_tested_cosines);
    const double excess = imag - sums.real * n_tested_cosines / n_cosines;
    double by_unit_walk = 0;
    for (int term = 1; term <= n_tested_cosines; ++term) {
        by_unit_walk += sums.energy / roughness(term, d_fft_len);
    }
    d_noise = sums.real / (sums.count * n_cosines);
    d_walk = excess > 0 && std::isfinite(evidence) && (is_found() || evidence > least_walk_evidence)
                 ? excess / by_unit_walk
                 : 0;
}

// The Thomas algorithm for (diag(d_energies) + stiffness D^T D) p = Im d_products, where D takes
// differences. It leaves exp(-j p) - 1 in d_rotations, for p about its mean.
void phase_noise::solve_for_phase(double stiffness)
{
    const int n = d_fft_len;
    d_phase.resize(n);
    d_couplings.resize(n);
    double precision = 0; // that the samples so far give the next one
    double pull = 0;
    for (int i = 0; i < n; ++i) {
        precision += d_energies[i];
        pull += d_products[i].imag();
        const double inverse = 1 / (precision + (i + 1 < n ? stiffness : 0));
        d_phase[i] = pull * inverse;
        d_couplings[i] = stiffness * inverse;
        precision *= d_couplings[i];
        pull *= d_couplings[i];
    }
    for (int i = n - 2; i >= 0; --i) {
        d_phase[i] += d_couplings[i] * d_phase[i + 1];
    }
    const double mean = std::accumulate(d_phase.begin(), d_phase.end(), 0.0) / n;
    for (int i = 0; i < n; ++i) {
        // The Cayley transform has a size of 1, and is right to a twelfth of the phase's cube.
        const auto half = static_cast<float>(d_phase[i] - mean) / 2;
        d_rotations[i] = -2 * half / (1 + half * half) * gr_complex(half, 1);
    }
}

// Turning back what was received also cancels the ICI of points that are still in doubt. The fit
// has drawn each cell towards its own soft symbol, by its leverage, and that would confirm wrong
// ones. So that part is given back, which leaves the residual of leave-one-out cross-validation.
void phase_noise::find_ici(const symbol_grid& grid, int symbol, float leverage)
{
    const int n = grid.n_cells;
    for (int rx = 0; rx < grid.n_rx; ++rx) {
        to_samples(grid.aligned.at(symbol, rx), d_samples.data());
        fft_plan& forward = fft_plan::of_this_thread(d_fft_len, fft_plan::forward);
        simd::multiply(d_samples.data(), d_rotations.data(), forward.in(), d_fft_len);
        const gr_complex* bins = forward.execute();
        gr_complex* ici = d_ici.at(symbol, rx);
        for (int cell = 0; cell < n; ++cell) {
            ici[cell] = -bins[d_bins[cell]] * std::conj(d_ramp[cell]);
        }
        simd::mix(&d_residual[rx * n], 1, ici, -1, d_cells.data(), n);
        simd::add_scaled(d_cells.data(), -leverage / (1 - leverage), ici, n);
    }
}

void phase_noise::fit(symbol_grid& grid)
{
    const int size = grid.n_rx * grid.n_cells;
    const bool was_found = is_found();
    estimate_walk(sum_cosines(grid));
    if (!is_found()) {
        for (int symbol = 0; was_found && symbol < grid.n_symbols(); ++symbol) {
            simd::add_scaled(d_ici.at(symbol), 1, grid.residual.at(symbol), size);
        }
        return;
    }
    if (!was_found) {
        d_ici.reset(grid.n_symbols(), grid.n_rx, grid.n_cells);
    }
    const double stiffness = d_noise / d_walk;
    for (int symbol = 0; symbol < grid.n_symbols(); ++symbol) {
        const float energy = correlate(grid, symbol);
        if (!(energy > 0)) {
            continue;
        }
        solve_for_phase(stiffness);
        // The sum of the cosines' Wiener gains, as an integral, less the mean phase.
        const double unknowns =
            std::max(d_fft_len / std::sqrt(1 + 4 * stiffness / energy) - 0.5, 0.0);
        find_ici(grid, symbol,
                 std::min(static_cast<float>(unknowns) /
                              static_cast<float>(2 * grid.n_live * grid.n_cells),
                          most_absorbed));
        simd::mix(d_residual.data(), 1, d_ici.at(symbol), -1, grid.residual.at(symbol), size);
    }
}

void phase_noise::cancel(symbol_grid& grid, int symbol) const
{
    if (is_found()) {
        simd::add_scaled(d_ici.at(symbol), -1, grid.residual.at(symbol), grid.n_rx * grid.n_cells);
    }
}

} // namespace gr::vblast
