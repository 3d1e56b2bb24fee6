// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/estimation/delay_basis.h"

#include "phy/phasors.h"

namespace gr::vblast {
namespace {

// Echoes a little closer than the band resolves fit any delay.
constexpr double echo_spacing = 0.83;

} // namespace

// Delaying the last function but one, in place of a fresh echo, spans the same space and keeps
// Gram-Schmidt well conditioned.
delay_basis::delay_basis(std::vector<int> positions, const float* precision)
    : d_positions(std::move(positions))
{
    using function = std::vector<std::complex<double>>;
    const int n = static_cast<int>(d_positions.size());
    const auto inner = [&](const function& a, const function& b) {
        std::complex<double> sum;
        for (int k = 0; k < n; ++k) {
            sum += static_cast<double>(precision[d_positions[k]]) * std::conj(a[k]) * b[k];
        }
        return sum;
    };
    std::copy_if(d_positions.begin(), d_positions.end(), std::back_inserter(d_measured),
                 [&](int k) { return precision[k] > 0; });
    d_size = static_cast<int>(d_measured.size());
    d_analysis.resize(static_cast<std::size_t>(d_size) * d_size);
    const double step = echo_spacing * two_pi / (d_positions.back() - d_positions.front() + 1);

    std::vector<function> functions;
    for (int i = 0; i < d_size; ++i) {
        function next = i == 0 ? function(n, 1.0) : functions[std::max(i - 2, 0)];
        for (int k = 0; k < n && i > 0; ++k) {
            next[k] *= std::polar(1.0, (i % 2 == 1 ? -step : step) * d_positions[k]);
        }
        for (int pass = 0; pass < 2; ++pass) {
            for (const function& earlier : functions) {
                const std::complex<double> overlap = inner(earlier, next);
                for (int k = 0; k < n; ++k) {
                    next[k] -= overlap * earlier[k];
                }
            }
        }
        const double length = std::sqrt(inner(next, next).real());
        double on_all = 0;
        double on_measured = 0;
        for (int k = 0, row = 0; k < n; ++k) {
            next[k] /= length;
            d_synthesis.emplace_back(next[k]);
            on_all += std::norm(next[k]);
            if (const float weight = precision[d_positions[k]]; weight > 0) {
                d_analysis[row++ * d_size + i] = weight * std::conj(d_synthesis.back());
                on_measured += std::norm(next[k]);
            }
        }
        d_overshoot.push_back(
            static_cast<float>(std::min(on_all * d_size / (on_measured * n), 1e9)));
        functions.push_back(std::move(next));
    }
}

int delay_basis::count_for(double spread) const
{
    constexpr int skirts = 4; // what an echo between two functions leaks into
    return static_cast<int>(spread * (d_positions.back() - d_positions.front() + 1) /
                            echo_spacing) +
           skirts;
}

void delay_basis::analyse(const gr_complex* taps,
                          gr_complex* coefficients,
                          complex_vector& scratch) const
{
    scratch.resize(d_size);
    std::transform(d_measured.begin(), d_measured.end(), scratch.begin(),
                   [taps](int k) { return taps[k]; });
    simd::combine_rows(d_analysis.data(), scratch.data(), d_size, coefficients, d_size);
}

void delay_basis::synthesise(const gr_complex* coefficients,
                             int count,
                             gr_complex* taps,
                             complex_vector& scratch) const
{
    const int n = static_cast<int>(d_positions.size());
    scratch.resize(n);
    simd::combine_rows(d_synthesis.data(), coefficients, std::min(count, d_size), scratch.data(),
                       n);
    for (int k = 0; k < n; ++k) {
        taps[d_positions[k]] = scratch[k];
    }
}

} // namespace gr::vblast
