// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/grid/pilot_set.h"

#include <algorithm>
#include <numeric>

namespace gr::vblast {
namespace {

std::vector<int> senders_in(const pilot_set::symbols& sent, int n_antennas, int fft_len)
{
    std::vector<int> senders;
    for (int tx = 0; tx < n_antennas; ++tx) {
        if (std::any_of(sent.begin(), sent.end(), [&](const gr_complex* values) {
                return std::count(values + tx * fft_len, values + (tx + 1) * fft_len, 0.0F) <
                       fft_len;
            })) {
            senders.push_back(tx);
        }
    }
    return senders;
}

} // namespace

pilot_set::pilot_set(const symbols& sent, int n_antennas, int fft_len)
    : d_senders(senders_in(sent, n_antennas, fft_len)),
      d_n_tx(static_cast<int>(d_senders.size())),
      d_fft_len(fft_len),
      d_n_symbols(static_cast<int>(sent.size())),
      d_first(1),
      d_is_known(sent.size() * fft_len),
      d_energy(sent.size() * d_n_tx)
{
    for (int position = 0; position < fft_len; ++position) {
        add_carrier(sent, position);
        d_first.push_back(size());
    }
}

// Gram-Schmidt on the transmitters' sequences, so the weights are upper triangular.
void pilot_set::add_carrier(const symbols& sent, int position)
{
    const int first = size();
    precise_vector rest(d_n_symbols);
    for (int tx = 0; tx < d_n_tx; ++tx) {
        double energy = 0;
        for (int s = 0; s < d_n_symbols; ++s) {
            rest[s] = sent[s][d_senders[tx] * d_fft_len + position];
            energy += std::norm(rest[s]);
            d_energy[tx * d_n_symbols + s] += std::norm(rest[s]);
            if (rest[s] != 0.0) {
                d_is_known[position * d_n_symbols + s] = true;
            }
        }
        double left = energy;
        for (int i = first; i < size(); ++i) {
            const precise* basis = &d_basis[i * d_n_symbols];
            precise& weight = d_weights[i * d_n_tx + tx];
            for (int s = 0; s < d_n_symbols; ++s) {
                weight += std::conj(basis[s]) * rest[s];
            }
            for (int s = 0; s < d_n_symbols; ++s) {
                rest[s] -= weight * basis[s];
            }
            left -= std::norm(weight);
        }
        if (left > 1e-8 * energy) {
            d_positions.push_back(position);
            d_weights.resize(d_weights.size() + d_n_tx);
            d_weights[d_weights.size() - d_n_tx + tx] = std::sqrt(left);
            for (const precise value : rest) {
                d_basis.push_back(value / std::sqrt(left));
            }
        }
    }
}

double pilot_set::energy(int tx) const
{
    const auto first = d_energy.begin() + tx * d_n_symbols;
    return std::accumulate(first, first + d_n_symbols, 0.0);
}

double pilot_set::centre(int tx, const std::vector<int>& times) const
{
    return std::inner_product(times.begin(), times.end(), &d_energy[tx * d_n_symbols], 0.0) /
           energy(tx);
}

pilot_set::reduction pilot_set::reduce(const symbols& received, int n_rx) const
{
    reduction result;
    precise_vector rest(d_n_symbols);
    const auto n_known = static_cast<int>(std::count(d_is_known.begin(), d_is_known.end(), true));
    for (int rx = 0; rx < n_rx; ++rx) {
        precise_vector& observed = result.antennas.emplace_back(size());
        for (int k = 0; k < d_fft_len; ++k) {
            for (int s = 0; s < d_n_symbols; ++s) {
                rest[s] = d_is_known[k * d_n_symbols + s] ? received[s][rx * d_fft_len + k] : 0.0F;
            }
            for (int i = d_first[k]; i < d_first[k + 1]; ++i) {
                const precise* basis = &d_basis[i * d_n_symbols];
                for (int s = 0; s < d_n_symbols; ++s) {
                    observed[i] += std::conj(basis[s]) * rest[s];
                }
                for (int s = 0; s < d_n_symbols; ++s) {
                    rest[s] -= observed[i] * basis[s];
                }
            }
            for (const precise value : rest) {
                result.spare_energy += std::norm(value);
            }
        }
        if (std::count(observed.begin(), observed.end(), 0.0) == size()) {
            observed.clear();
        } else {
            result.n_spare += n_known - size();
        }
    }
    return result;
}

void pilot_set::solve(const precise_vector& observed, int position, gr_complex* taps) const
{
    for (int tx = d_n_tx - 1; tx >= 0; --tx) {
        const precise* row = weights(d_first[position] + tx);
        precise sum = observed[d_first[position] + tx];
        for (int other = tx + 1; other < d_n_tx; ++other) {
            sum -= row[other] * precise(taps[other * d_fft_len + position]);
        }
        taps[tx * d_fft_len + position] = gr_complex(sum / row[tx].real());
    }
}

} // namespace gr::vblast
