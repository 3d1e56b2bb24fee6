// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/refinement/cell_transform.h"

namespace gr::vblast {

void cell_transform::start(const carrier_plan& carriers, int prefix_len, int n_rx, bool is_smooth)
{
    d_n_rx = n_rx;
    d_carriers = &carriers;
    std::shared_ptr<const delay_bands>& bands = d_known_bands[&carriers];
    if (!bands) {
        std::vector<float> precision(carriers.n_tx() * std::size_t(carriers.fft_len()));
        for (std::size_t row = 0; row < precision.size(); row += carriers.fft_len()) {
            for (const int position : carriers.positions()) {
                precision[row + position] = 1;
            }
        }
        bands = std::make_shared<const delay_bands>(carriers.n_tx(), carriers.fft_len(),
                                                    carriers.sorted_positions(), precision.data());
    }
    d_transform.emplace(*bands);
    d_coefficients.resize(bands->n_coefficients());
    d_n_functions = 0;
    for (const auto& [basis, tx, first] : *bands) {
        const int reach = basis->count_for(2.0 * std::max(prefix_len, 2) / carriers.fft_len());
        d_n_functions =
            std::max(d_n_functions, is_smooth ? std::min(reach, basis->size()) : basis->size());
    }
    simd::assign_zeros(d_by_position, n_rx * bands->weights().size());
}

void cell_transform::spread(const gr_complex* taps, int n_rows)
{
    for (int row = 0; row < n_rows; ++row) {
        gr_complex* to = &d_by_position[row * d_carriers->fft_len()];
        for (const int position : d_carriers->positions()) {
            to[position] = *taps++;
        }
    }
}

void cell_transform::centre_on(const gr_complex* taps)
{
    spread(taps, d_n_rx * d_carriers->n_tx());
    std::vector<const gr_complex*> antennas(d_n_rx);
    for (int rx = 0; rx < d_n_rx; ++rx) {
        antennas[rx] = &d_by_position[rx * d_carriers->n_tx() * d_carriers->fft_len()];
    }
    d_transform->centre_on(antennas);
}

void cell_transform::analyse(const gr_complex* taps, gr_complex* coefficients)
{
    const int stride = n_series();
    for (int rx = 0; rx < d_n_rx; ++rx) {
        spread(taps + rx * d_carriers->n_tx() * d_carriers->n_cells(), d_carriers->n_tx());
        d_transform->analyse(d_by_position.data(), d_coefficients.data());
        for (const auto& [basis, tx, first] : d_transform->bands()) {
            for (int i = 0; i < d_n_functions; ++i) {
                coefficients[i * stride] = i < basis->size() ? d_coefficients[first + i] : 0;
            }
            ++coefficients;
        }
    }
}

void cell_transform::synthesise(const gr_complex* coefficients, int count, gr_complex* taps)
{
    const int stride = n_series();
    d_gains.resize(count, 1);
    for (int rx = 0; rx < d_n_rx; ++rx) {
        for (const auto& [basis, tx, first] : d_transform->bands()) {
            for (int i = 0; i < std::min(count, basis->size()); ++i) {
                d_coefficients[first + i] = coefficients[i * stride];
            }
            ++coefficients;
        }
        d_transform->synthesise(d_coefficients.data(), d_gains, d_by_position.data());
        for (int tx = 0; tx < d_carriers->n_tx(); ++tx) {
            const gr_complex* from = &d_by_position[tx * d_carriers->fft_len()];
            for (const int position : d_carriers->positions()) {
                *taps++ = from[position];
            }
        }
    }
}

} // namespace gr::vblast
