// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/estimation/pilot_group.h"

#include <numeric>

namespace gr::vblast {
namespace {

// On one carrier, senders are dependent if they are so but for rounding. Over a run of carriers,
// they are if separating them would raise the noise by 17 dB.
constexpr double independent_on_carrier = 1e-8;
constexpr double independent_on_run = 0.02;

least_squares pilots_in(const std::vector<const gr_complex*>& symbols, int n_tx, int fft_len)
{
    complex_vector sent;
    std::vector<float> known(symbols.size() * fft_len);
    for (int tx = 0; tx < n_tx; ++tx) {
        for (const gr_complex* values : symbols) {
            sent.insert(sent.end(), values + tx * fft_len, values + (tx + 1) * fft_len);
        }
    }
    for (std::size_t i = 0; i < sent.size(); ++i) {
        if (sent[i] != 0.0F) {
            known[i % known.size()] = 1;
        }
    }
    return { n_tx, fft_len, std::move(sent), std::move(known), independent_on_carrier };
}

} // namespace

pilot_group::pilot_group(const std::vector<const gr_complex*>& sent,
                         int n_tx,
                         int fft_len,
                         const std::vector<int>& outputs)
    : d_pilots(pilots_in(sent, n_tx, fft_len)), d_energies(n_tx)
{
    for (int tx = 0; tx < n_tx; ++tx) {
        for (int symbol = 0; symbol < d_pilots.n_symbols(); ++symbol) {
            d_energies[tx].push_back(simd::energy(d_pilots.sent(tx, symbol), fft_len));
        }
        if (*std::max_element(d_energies[tx].begin(), d_energies[tx].end()) > 0) {
            d_senders.push_back(tx);
        }
    }
    std::copy_if(outputs.begin(), outputs.end(), std::back_inserter(d_determined),
                 [&](int k) { return d_pilots.rank(k) == static_cast<int>(d_senders.size()); });
    if (!d_senders.empty() && separates_senders()) {
        d_filter.emplace(d_pilots, outputs);
    }
}

// Each run has about 16 observations for each sender, and overlaps half of the last.
bool pilot_group::separates_senders() const
{
    const int n = d_pilots.n_observations();
    if (d_determined.size() * d_senders.size() == static_cast<std::size_t>(n)) {
        return true;
    }
    const int usual = std::clamp(16 * static_cast<int>(d_senders.size()), 48, 160);
    const int length = 2 * n <= 3 * usual ? n : usual;
    for (int first = 0;; first += length / 2) {
        if (!d_pilots.separates(d_senders, std::min(first, n - length), length,
                                independent_on_run)) {
            return false;
        }
        if (first >= n - length) {
            return true;
        }
    }
}

double pilot_group::noise_gain(int tx) const
{
    return d_pilots.n_observations() / static_cast<double>(d_senders.size()) /
           std::accumulate(d_energies[tx].begin(), d_energies[tx].end(), 0.0);
}

double pilot_group::centre(int tx, const std::vector<int>& times) const
{
    return std::inner_product(times.begin(), times.end(), d_energies[tx].begin(), 0.0) /
           std::accumulate(d_energies[tx].begin(), d_energies[tx].end(), 0.0);
}

} // namespace gr::vblast
