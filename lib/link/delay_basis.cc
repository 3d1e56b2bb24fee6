// SPDX-License-Identifier: GPL-3.0-or-later
#include "delay_basis.h"

#include "hot_loops.h"
#include "phasors.h"

#include <algorithm>
#include <array>

namespace gr::vblast {

// Delaying the last function but one, in place of a fresh echo, spans the same space and keeps
// Gram-Schmidt well conditioned. Echoes a little closer than the band resolves fit any delay.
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
    d_size = static_cast<int>(std::count_if(d_positions.begin(), d_positions.end(),
                                            [&](int k) { return precision[k] > 0; }));
    d_analysis.resize(static_cast<std::size_t>(n) * d_size);
    const double step = 0.83 * two_pi / (d_positions.back() - d_positions.front() + 1);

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
        for (int k = 0; k < n; ++k) {
            next[k] /= length;
            d_synthesis.emplace_back(next[k]);
            d_analysis[k * d_size + i] = precision[d_positions[k]] * std::conj(d_synthesis.back());
        }
        functions.push_back(std::move(next));
    }
}

VBLAST_HOT void delay_basis::analyse(const gr_complex* taps, gr_complex* coefficients) const
{
    std::array<gr_complex, max_carriers> sums{};
    const gr_complex* row = d_analysis.data();
    for (const int position : d_positions) {
        const gr_complex tap = taps[position];
        for (int i = 0; i < d_size; ++i) {
            sums[i] += row[i] * tap;
        }
        row += d_size;
    }
    std::copy_n(sums.begin(), d_size, coefficients);
}

VBLAST_HOT void
delay_basis::synthesise(const gr_complex* coefficients, int count, gr_complex* taps) const
{
    const int n = static_cast<int>(d_positions.size());
    std::array<gr_complex, max_carriers> sums{};
    for (int i = 0; i < std::min(count, d_size); ++i) {
        const gr_complex* row = &d_synthesis[i * n];
        const gr_complex coefficient = coefficients[i];
        for (int k = 0; k < n; ++k) {
            sums[k] += row[k] * coefficient;
        }
    }
    for (int k = 0; k < n; ++k) {
        taps[d_positions[k]] = sums[k];
    }
}

} // namespace gr::vblast
