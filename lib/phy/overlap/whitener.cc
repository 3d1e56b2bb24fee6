// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/overlap/whitener.h"

#include "phy/phasors.h"

#include <Eigen/Cholesky>

#include <numeric>

namespace gr::vblast {
namespace {

using lag_matrix = Eigen::MatrixXcd;

// An estimate of n weights from 4 n samples leaves 1.2 dB more than the best filter does.
constexpr int samples_per_weight = 4;
// Sums of floats are good to about this share, which limits the nulling to 50 dB.
constexpr double covariance_loading = 1e-5;
// In white noise, the errors of so many weights make the gain seem up to 2.2 dB. This is 4 dB.
constexpr float least_gain = 2.5F;

// Of (x[n - 1], ..., x[n - order], x[n]). A block follows from the one at lags that are less by 1,
// by taking in one product and leaving out another.
lag_matrix lagged_covariance(const std::vector<complex_vector>& x, int order)
{
    const auto n_rx = static_cast<int>(x.size());
    const auto end = static_cast<int>(x[0].size());
    const auto place = [&](int lag, int rx) { return (lag + order) % (order + 1) * n_rx + rx; };
    lag_matrix sums((order + 1) * n_rx, (order + 1) * n_rx);
    for (int apart = 0; apart <= order; ++apart) {
        for (int pair = 0; pair < n_rx * n_rx; ++pair) {
            const int a = pair / n_rx;
            const int b = pair % n_rx;
            const auto product = [&](int n) { return x[a][n] * std::conj(x[b][n - apart]); };
            std::complex<double> sum = simd::dot(&x[a][order], &x[b][order - apart], end - order);
            for (int lag = 0; lag + apart <= order; ++lag) {
                if (lag > 0) {
                    sum += product(order - lag) - product(end - lag);
                }
                sums(place(lag, a), place(lag + apart, b)) = sum;
                sums(place(lag + apart, b), place(lag, a)) = std::conj(sum);
            }
        }
    }
    const double for_silent = 1e-12 * sums.diagonal().real().mean();
    for (int i = 0; i < sums.rows(); ++i) {
        sums(i, i) = sums(i, i).real() * (1 + covariance_loading) + for_silent;
    }
    return sums / (end - order);
}

// By Akaike's criterion, corrected for few samples. In the factor's last rows, the columns from a
// lag on are a square root of the error's covariance without that lag and those beyond.
int best_order(const lag_matrix& factor, int n_rx, int n_samples)
{
    lag_matrix errors = lag_matrix::Zero(n_rx, n_rx);
    int best = 0;
    double least = std::numeric_limits<double>::infinity();
    for (auto order = static_cast<int>(factor.rows()) / n_rx - 1; order >= 0; --order) {
        const lag_matrix part = factor.block(factor.rows() - n_rx, order * n_rx, n_rx, n_rx);
        errors += part.lazyProduct(part.adjoint());
        const Eigen::LLT<lag_matrix> root(errors);
        const double cost = 2 * root.matrixLLT().diagonal().real().array().log().sum() +
                            2.0 * order * n_rx * n_rx / (n_samples - (order + 1) * n_rx);
        if (cost < least) {
            least = cost;
            best = order;
        }
    }
    return best;
}

} // namespace

bool whitener::learn(const known_part& known,
                     const sample_stretch& samples,
                     std::int64_t first,
                     std::int64_t end)
{
    d_n_rx = samples.n_antennas();
    const auto n = static_cast<int>(std::max<std::int64_t>(end - first, 0));
    const int most = std::min(most_order(known), n / (samples_per_weight * d_n_rx) - 1);
    if (most < 0 || n < learning_length(known) / 2) {
        return false;
    }
    std::vector<complex_vector> x(d_n_rx, complex_vector(n));
    d_means.resize(d_n_rx);
    d_powers.resize(d_n_rx);
    for (int rx = 0; rx < d_n_rx; ++rx) {
        d_means[rx] = simd::mean(samples.at(rx, first), n);
        std::transform(samples.at(rx, first), samples.at(rx, end), x[rx].begin(),
                       [mean = d_means[rx]](gr_complex value) { return value - mean; });
        d_powers[rx] = simd::energy(x[rx].data(), n) / static_cast<float>(n);
    }
    if (!std::isnormal(std::accumulate(d_powers.begin(), d_powers.end(), 0.0F))) {
        return false;
    }
    Eigen::LLT<lag_matrix> root(lagged_covariance(x, most));
    if (root.info() != Eigen::Success) {
        return false;
    }
    d_order = best_order(root.matrixL(), d_n_rx, n - most);
    if (d_order < most && root.compute(lagged_covariance(x, d_order)).info() != Eigen::Success) {
        return false;
    }
    lag_matrix rows = lag_matrix::Identity(root.rows(), root.rows()).rightCols(d_n_rx);
    root.matrixU().solveInPlace(rows); // the adjoint of L^-1's last rows
    d_taps.clear();
    for (int lag = 0; lag <= d_order; ++lag) {
        const int block = (lag + d_order) % (d_order + 1) * d_n_rx;
        for (int pair = 0; pair < d_n_rx * d_n_rx; ++pair) {
            d_taps.emplace_back(std::conj(rows(block + pair % d_n_rx, pair / d_n_rx)));
        }
    }
    return gain(known) > least_gain;
}

// The SNR that a frame from any direction has behind the filter, over the one before it. It counts
// only the carriers in use, since a radio's own filters colour the rest.
float whitener::gain(const known_part& known) const
{
    constexpr int n_frequencies = 16;
    const std::vector<int>& used = known.training.positions();
    complex_vector phasors(d_order + 1);
    float sum = 0;
    for (std::size_t i = 0; i < n_frequencies; ++i) {
        const int carrier = used[(2 * i + 1) * used.size() / n_frequencies / 2] - known.fft_len / 2;
        fill_phasors(phasors, 0, -two_pi * carrier / known.fft_len);
        for (int pair = 0; pair < d_n_rx * d_n_rx; ++pair) {
            gr_complex response;
            for (int lag = 0; lag <= d_order; ++lag) {
                response += tap(lag, pair / d_n_rx, pair % d_n_rx) * phasors[lag];
            }
            sum += std::norm(response) * d_powers[pair % d_n_rx];
        }
    }
    return sum / static_cast<float>(n_frequencies * d_n_rx);
}

void whitener::apply(const sample_stretch& samples, std::int64_t end, sample_stretch& out) const
{
    const auto n = static_cast<int>(end - out.end());
    const std::int64_t first = out.extend(n);
    for (int row = 0; row < d_n_rx; ++row) {
        gr_complex offset;
        for (int i = 0; i < (d_order + 1) * d_n_rx; ++i) {
            offset -= tap(i / d_n_rx, row, i % d_n_rx) * d_means[i % d_n_rx];
        }
        std::fill_n(out.at(row, first), n, offset);
        for (int i = 0; i < (d_order + 1) * d_n_rx; ++i) {
            simd::add_scaled(samples.at(i % d_n_rx, first - i / d_n_rx),
                             tap(i / d_n_rx, row, i % d_n_rx), out.at(row, first), n);
        }
    }
}

void whitener::undo(complex_vector& taps, int fft_len, double frequency) const
{
    const int n_tx = static_cast<int>(taps.size()) / (d_n_rx * fft_len);
    complex_vector phasors(d_order + 1);
    lag_matrix channel(d_n_rx, n_tx);
    for (int k = 0; k < fft_len; ++k) {
        fill_phasors(phasors, 0, two_pi * (0.5 - static_cast<double>(k) / fft_len) - frequency);
        lag_matrix response = lag_matrix::Zero(d_n_rx, d_n_rx);
        for (int i = 0; i < (d_order + 1) * d_n_rx * d_n_rx; ++i) {
            response(i / d_n_rx % d_n_rx, i % d_n_rx) += d_taps[i] * phasors[i / d_n_rx / d_n_rx];
        }
        for (int i = 0; i < d_n_rx * n_tx; ++i) {
            channel(i / n_tx, i % n_tx) = taps[i * fft_len + k];
        }
        const lag_matrix gram = response.adjoint().lazyProduct(response);
        lag_matrix plain = response.adjoint().lazyProduct(channel);
        Eigen::LLT<lag_matrix>(gram).solveInPlace(plain);
        for (int i = 0; i < d_n_rx * n_tx; ++i) {
            taps[i * fft_len + k] = gr_complex(plain(i / n_tx, i % n_tx));
        }
    }
}

} // namespace gr::vblast
