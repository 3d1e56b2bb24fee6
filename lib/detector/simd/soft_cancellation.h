// SPDX-License-Identifier: GPL-3.0-or-later
// Soft detection of one received vector.

// [layer][bit]
template <class Size>
using layer_llrs = real[Size::capacity][max_bits];

template <class Size>
HWY_INLINE void demap_linear(const plan& p,
                             const factors<Size>& k,
                             Size n,
                             const layer_results<Size>& results,
                             layer_llrs<Size>& llr)
{
    for (int m = 0; m < n; ++m) {
        const real variance = k.noise(p, m) * k.error(p, n, m) * k.unbias[m];
        demap(p.cells, results.estimate[m], all(1.0F) / variance, llr[m]);
    }
}

// P = F F^H
template <class Size>
HWY_INLINE void error_covariance(const triangle<Size>& f, Size n, triangle<Size>& p)
{
    for (int col = 0; col < n; ++col) {
        p.diagonal[col] = row_length(f, n, col);
        for (int row = 0; row < col; ++row) {
            cplx sum = mul(f.diagonal[col], f(row, col));
            for (int inner = col + 1; inner < n; ++inner) {
                sum = add_conj_mul(sum, f(col, inner), f(row, inner));
            }
            p(row, col) = sum;
        }
    }
}

// Cancels each layer's posterior mean, and carries its leftover variance forward.
//
// The undetected streams are a Gaussian with mean x and covariance noise_var P, at first
// the linear MMSE solution. When layer m turns out to have mean a and variance v,
//   g = P[:, m] / P[m, m],   x += g (a - x[m]),   P -= g g^H (P[m, m] - v / noise_var).
// With v = 0 that is steps N4 to N6. As v grows, the later filters go back to nulling
// the layer, so a doubtful decision leaves them no worse off than linear MMSE.
template <class Size, class Slicer>
HWY_INLINE void cancel_softly(const plan& p,
                              const factors<Size>& k,
                              Size n,
                              const Slicer& slicer,
                              const cplx* z,
                              layer_results<Size>& out,
                              layer_llrs<Size>& llr)
{
    per_stream<Size, cplx> x;
    solve(k.f, n, z, x);
    triangle<Size> cov;
    error_covariance(k.f, n, cov);

    for (int m = n - 1; m >= 0; --m) {
        const real error = hn::Max(cov.diagonal[m], k.f.diagonal[m] * k.f.diagonal[m]);
        const real gain = hn::Max(gain_of(k.loading[m], error), all(least_gain));
        const real noise = k.noise(p, m);
        const real precision = gain / (noise * error);
        out.estimate[m] = mul(all(1.0F) / gain, x[m]);
        out.cell[m] = slicer.n5_slice(out.estimate[m]).cell;
        const belief a = demap(p.cells, out.estimate[m], precision, llr[m]);

        // Beyond the estimate's own variance, a layer would subtract information.
        const real leftover = hn::Min(a.variance / noise, error / gain);
        const real inverse_error = all(1.0F) / error;
        const cplx innovation = sub(a.mean, x[m]);
        const real shrink = (leftover - error) * inverse_error;
        for (int col = 0; col < m; ++col) {
            const cplx g = mul(inverse_error, cov(col, m));
            x[col] = add_mul(x[col], g, innovation);
            const cplx scaled = mul(shrink, g);
            cov.diagonal[col] = add_conj_mul({ cov.diagonal[col], zero() }, scaled, cov(col, m)).re;
            for (int row = 0; row < col; ++row) {
                cov(row, col) = add_conj_mul(cov(row, col), scaled, cov(row, m));
            }
        }
    }
}
