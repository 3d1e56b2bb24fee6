// SPDX-License-Identifier: GPL-3.0-or-later
// Noise that is not white. With covariance C, the detector needs only the matched filter
// C^-1 H and G = H^H C^-1 H in place of H and H^H H; every method then runs unchanged.

using rx_size = size<0, max_n_rx>;

struct whitening_scratch {
    triangle<rx_size> covariance;
    triangle<rx_size> root; // T, with T T^H = C^-1
    cplx white[max_n_rx * max_n_tx];
};

// C = noise_var I + noise_cov. Turns `filter` from H into C^-1 H, and leaves T^H H in
// `scratch.white`. The noise variance of the result is 1.
HWY_NOINLINE void
whiten(const plan& p, group g, const real& noise_var, cplx* filter, whitening_scratch& scratch)
{
    const rx_size n{ p.n_rx };
    const std::ptrdiff_t entries = std::ptrdiff_t{ n } * n;
    const bool shared = static_cast<std::ptrdiff_t>(p.noise_cov.size()) == entries;
    const std::ptrdiff_t stride = shared ? 0 : entries;
    const sample* matrix = p.noise_cov.data() + g.carrier * stride;
    for (int col = 0; col < n; ++col) {
        cplx entry;
        for (int row = 0; row <= col; ++row) {
            load(&matrix[row * n + col], stride, g.count, entry);
            if (row < col) {
                scratch.covariance(row, col) = entry;
            }
        }
        scratch.covariance.diagonal[col] = entry.re;
    }
    real loading[max_n_rx];
    n1b_loading(scratch.covariance, n, hn::Max(noise_var, all(1e-20F)), loading);
    n1c_inverse_cholesky(scratch.covariance, loading, n, scratch.root);

    for (int tx = 0; tx < p.n_tx; ++tx) {
        cplx column[max_n_rx];
        cplx result[max_n_rx];
        for (int rx = 0; rx < n; ++rx) {
            column[rx] = filter[rx * p.n_tx + tx];
        }
        adjoint_times(scratch.root, n, column, result);
        for (int rx = 0; rx < n; ++rx) {
            scratch.white[rx * p.n_tx + tx] = result[rx];
        }
        times(scratch.root, n, result);
        for (int rx = 0; rx < n; ++rx) {
            filter[rx * p.n_tx + tx] = result[rx];
        }
    }
}

// Transmit distortion: C = noise_var I + kappa Es H H^H. Since
//   noise_var C^-1 H = H W,   W = (I + kappa Es G / noise_var)^-1,
// an n_tx x n_tx factor is enough: the filter becomes H W, and G becomes W G.
template <class Size>
HWY_NOINLINE void
admit_distortion(const plan& p, Size n, real& noise_var, cplx* filter, triangle<Size>& gram)
{
    const real distortion = all(p.kappa * p.cells.power);
    noise_var = hn::Max(noise_var, all(least_loading(n)) * distortion * trace(gram, n));
    const real ratio = distortion / noise_var;

    triangle<Size> scaled;
    per_stream<Size, real> ones;
    for (int col = 0; col < n; ++col) {
        ones[col] = all(1.0F);
        scaled.diagonal[col] = ratio * gram.diagonal[col];
        for (int row = 0; row < col; ++row) {
            scaled(row, col) = mul(ratio, gram(row, col));
        }
    }
    triangle<Size> root;
    n1c_inverse_cholesky(scaled, ones, n, root);

    per_stream<Size, cplx> v;
    per_stream<Size, cplx> result;
    for (int rx = 0; rx < p.n_rx; ++rx, filter += n) {
        for (int m = 0; m < n; ++m) {
            v[m] = conj(filter[m]);
        }
        solve(root, n, v, result);
        for (int m = 0; m < n; ++m) {
            filter[m] = conj(result[m]);
        }
    }
    const real unscale = noise_var / distortion;
    for (int col = 0; col < n; ++col) {
        for (int row = 0; row < n; ++row) {
            v[row] = mul(unscale, scaled.hermitian(row, col));
        }
        solve(root, n, v, result);
        gram.diagonal[col] = result[col].re;
        for (int row = 0; row < col; ++row) {
            gram(row, col) = result[row];
        }
    }
}
