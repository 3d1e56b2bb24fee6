// SPDX-License-Identifier: GPL-3.0-or-later
// Soft detection of one received vector.

// [layer][bit]
template <class Size>
using layer_llrs = real[Size::capacity][max_bits];

template <class Size>
HWY_NOINLINE void demap_linear(const plan& p,
                               tile_factors<Size> k,
                               Size n,
                               const layers<Size>* v,
                               layer_llrs<Size>* llr,
                               weighed_point* scratch)
{
    per_group<Size, soft_symbol> symbols;
    count_up<Size>(n, [&](int m) VBLAST_INLINED {
        for (int g = 0; g < k.count; ++g) {
            const real variance = k[g].noise(p, m) * row_length(k[g].f, n, m) * k[g].unbias[m];
            symbols[g].estimate = v[g].estimate[m];
            symbols[g].precision = all(1.0F) / variance;
            symbols[g].llr = llr[g][m];
            symbols[g].kind = &v[g].kind[m];
            k.ahead->fetch(lines_of(4));
        }
        demap_streams<false>(p, symbols, k.count, scratch);
    });
}

// P = F F^H
template <class Size>
HWY_INLINE void error_covariance(const triangle<Size>& f, Size n, triangle<Size>& p)
{
    count_up<Size>(n, [&](int col) VBLAST_INLINED {
        p.diagonal[col] = row_length(f, n, col);
        for (int row = 0; row < col; ++row) {
            cplx sum = mul(f.diagonal[col], f(row, col));
            for (int inner = col + 1; inner < n; ++inner) {
                sum = add_conj_mul(sum, f(col, inner), f(row, inner));
            }
            p(row, col) = sum;
        }
    });
}

// The undetected streams of a group: a Gaussian with mean x and covariance noise_var P,
// at first the linear MMSE solution.
template <class Size>
struct undetected {
    per_stream<Size, cplx> x;
    triangle<Size> cov;
    real error; // these are of the layer in hand: P[m, m], 1 / gain, the noise, and 1 / (noise
                // error)
    real unbias;
    real noise;
    real sharpness;

    HWY_INLINE void estimate(const plan& p, const factors<Size>& k, int m, soft_symbol& out)
    {
        error = hn::Max(cov.diagonal[m], k.f.diagonal[m] * k.f.diagonal[m]);
        const real gain = hn::Max(gain_of(k.loading[m], error), all(least_gain));
        unbias = all(1.0F) / gain;
        noise = k.noise(p, m);
        sharpness = all(1.0F) / (noise * error);
        out.precision = gain * sharpness;
        out.estimate = mul(unbias, x[m]);
    }

    // When layer m turns out to have mean a and variance v,
    //   g = P[:, m] / P[m, m],   x += g (a - x[m]),   P -= g g^H (P[m, m] - v / noise_var).
    // With v = 0 that is steps N4 to N6. As v grows, the later filters go back to nulling
    // the layer, so a doubtful decision leaves them no worse off than linear MMSE.
    HWY_INLINE void cancel(int m, const belief& a)
    {
        // Beyond the estimate's own variance, a layer would subtract information.
        const real shrink = hn::Min(a.variance * sharpness, unbias) - all(1.0F);
        const real inverse_error = noise * sharpness;
        cplx innovation = sub(a.mean, x[m]);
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
};

// Cancels each layer's posterior mean, and carries its leftover variance forward.
template <class Slicer, class Size>
HWY_NOINLINE void cancel_softly(const plan& p,
                                tile_factors<Size> k,
                                Size n,
                                layers<Size>* v,
                                layer_llrs<Size>* llr,
                                weighed_point* scratch)
{
    const Slicer slicer(p);
    per_group<Size, undetected<Size>> rest;
    per_group<Size, soft_symbol> symbols;
    for (int g = 0; g < k.count; ++g) {
        per_stream<Size, cplx> x; // in registers, which rest[g].x would not be
        solve(k[g].f, n, v[g].z, x);
        for (int m = 0; m < n; ++m) {
            rest[g].x[m] = x[m];
        }
        error_covariance(k[g].f, n, rest[g].cov);
        k.ahead->fetch(lines_of(n));
    }
    count_down<Size>(n, [&](int m) VBLAST_INLINED {
        for (int g = 0; g < k.count; ++g) {
            rest[g].estimate(p, k[g], m, symbols[g]);
            symbols[g].llr = llr[g][m];
            symbols[g].kind = &v[g].kind[m];
            v[g].estimate[m] = symbols[g].estimate;
            v[g].cell[m] = slicer.n5_slice(symbols[g].estimate, v[g].kind[m]).cell;
            k.ahead->fetch(lines_of(2));
        }
        if (m == 0) {
            demap_streams<false>(p, symbols, k.count, scratch);
            return;
        }
        demap_streams<true>(p, symbols, k.count, scratch);
        for (int g = 0; g < k.count; ++g) {
            rest[g].cancel(m, symbols[g].sent);
            k.ahead->fetch(lines_of(2));
        }
    });
}
