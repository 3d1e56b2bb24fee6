// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// The baseline: what a careful engineer would write without the paper or SIMD across
// carriers. Fixed-size Eigen, one inverse and then rank-one deflation, cancellation in
// the matched-filter domain, unbiased estimates and a closed-form 16-QAM slicer.

#include <Eigen/Dense>

#include <algorithm>
#include <array>
#include <cmath>
#include <complex>
#include <limits>

namespace bench {

using sample = std::complex<float>;

inline sample slice_qam16(sample x)
{
    const float unit = 1 / std::sqrt(10.0F);
    const auto axis = [unit](float v) {
        return (2 * std::clamp(std::floor(v * (0.5F / unit)), -2.0F, 1.0F) + 1) * unit;
    };
    return { axis(x.real()), axis(x.imag()) };
}

// One carrier's filters, kept for as long as its channel holds.
template <int M, int N>
class eigen_osic
{
public:
    // `taps` is [rx][tx].
    void set_channel(const sample* taps, float noise_var)
    {
        d_matched = Eigen::Map<const Eigen::Matrix<sample, M, N>>(taps).conjugate();
        d_r = d_matched.lazyProduct(d_matched.adjoint());
        d_r.diagonal().array() += noise_var;
        square p = inverse(d_r);
        std::array<bool, M> detected{};
        for (int layer = 0; layer < M; ++layer) {
            int best = 0;
            float least = std::numeric_limits<float>::infinity();
            for (int tx = 0; tx < M; ++tx) {
                const float error = detected[tx] ? least : p(tx, tx).real();
                best = error < least ? tx : best;
                least = std::min(error, least);
            }
            const column c = p.col(best);
            d_order[layer] = best;
            detected[best] = true;
            d_nulling.col(layer) = c * (1 / (1 - noise_var * least));
            if (layer + 1 < M) {
                p.noalias() -= (c * (1 / least)).lazyProduct(c.adjoint());
            }
        }
    }

    void detect(const sample* y, sample* symbols) const
    {
        column z = d_matched.lazyProduct(Eigen::Map<const Eigen::Matrix<sample, N, 1>>(y));
        for (int layer = 0; layer < M; ++layer) {
            const int tx = d_order[layer];
            const sample a = slice_qam16(d_nulling.col(layer).dot(z));
            symbols[tx] = a;
            if (layer + 1 < M) {
                z -= d_r.col(tx) * a;
            }
        }
    }

private:
    using square = Eigen::Matrix<sample, M, M>;
    using column = Eigen::Matrix<sample, M, 1>;

    // Above 4x4 Eigen's inverse is a pivoted LU. A positive definite matrix needs no
    // pivoting, and Gauss-Jordan elimination by whole columns is faster.
    static square inverse(square a)
    {
        if constexpr (M <= 4) {
            return a.inverse();
        }
        for (int k = 0; k < M; ++k) {
            const float reciprocal = 1 / a(k, k).real();
            column c = a.col(k) * reciprocal;
            c[k] = 1 - reciprocal;
            for (int col = 0; col < M; ++col) {
                a.col(col) -= c * sample(a(k, col));
            }
            c[k] = -reciprocal;
            a.col(k) = -c;
        }
        return a;
    }

    Eigen::Matrix<sample, M, N> d_matched;
    square d_r;
    square d_nulling;
    std::array<int, M> d_order{};
};

} // namespace bench
