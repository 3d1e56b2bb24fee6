// SPDX-License-Identifier: GPL-3.0-or-later
// Step N1: from the channel H to the triangular F with F F^H = (H^H H + alpha I)^-1.

// Entries of H^H H: `n_rows` of a column from row `first`, few enough to be summed in
// registers. The block that reaches the diagonal includes it.
constexpr int gram_block = 4;

template <class Size>
HWY_INLINE void
gram_entries(const cplx* h, int n_rx, Size n, int first, int n_rows, int col, triangle<Size>& gram)
{
    real beta = zero();
    cplx v[gram_block] = { czero(), czero(), czero(), czero() };
    for (int rx = 0; rx < n_rx; ++rx, h += n) {
        beta = add_norm(beta, h[col]);
        for (int row = 0; row < n_rows; ++row) {
            v[row] = add_conj_mul(v[row], h[first + row], h[col]);
        }
    }
    for (int row = 0; row < n_rows; ++row) {
        gram(first + row, col) = v[row];
    }
    if (n_rows < gram_block) {
        gram.diagonal[col] = beta;
    }
}

// N1-b, without alpha: G = H^H H. `h` is [rx][tx].
template <class Size>
HWY_INLINE void n1b_gram(const cplx* h, int n_rx, Size n, triangle<Size>& gram)
{
    count_up<Size, large_size>(n, [&](int col) VBLAST_INLINED {
        int first = 0;
        for (; first + gram_block <= col; first += gram_block) {
            gram_entries(h, n_rx, n, first, gram_block, col, gram);
        }
        count_up<size<gram_block>>(gram_block, [&](int n_rows) VBLAST_INLINED {
            if (first + n_rows == col) {
                gram_entries(h, n_rx, n, first, n_rows, col, gram);
            }
        });
    });
}

template <class Size>
HWY_INLINE real trace(const triangle<Size>& matrix, Size n)
{
    real sum = matrix.diagonal[0];
    for (int m = 1; m < n; ++m) {
        sum = sum + matrix.diagonal[m];
    }
    return sum;
}

// The least share of a diagonal entry that keeps an n x n matrix positive definite
// through float32 rounding.
HWY_INLINE float least_loading(int n)
{
    return static_cast<float>(n) * std::numeric_limits<float>::epsilon();
}

// What equation (3) adds to each diagonal entry of G: alpha, or the least that float32
// can tell from nothing. Zero forcing and noise_var = 0 live on that floor.
template <class Size>
HWY_INLINE void n1b_loading(const triangle<Size>& gram, Size n, real alpha, real* loading)
{
    const real even_if_unheard = hn::Max(alpha, all(1e-12F) * trace(gram, n));
    for (int m = 0; m < n; ++m) {
        loading[m] = hn::Max(even_if_unheard, all(least_loading(n)) * gram.diagonal[m]);
    }
}

// N1-c: F gains a column at a time, with one division and no back-substitution.
//   y = F^H v,   lambda = 1 / sqrt(beta - y^H y),   u = -lambda F y
// beta - y^H y is never below the loading, but rounding could make it so, or negative.
template <class Size>
HWY_INLINE void n1c_add_column(const triangle<Size>& gram, real loading, int m, triangle<Size>& f)
{
    per_stream<Size, cplx> y;
    adjoint_times(f, m, &gram(0, m), y);
    real explained = zero();
    for (int k = 0; k < m; ++k) {
        explained = add_norm(explained, y[k]);
    }
    const real pivot = hn::Max(gram.diagonal[m] + loading - explained, loading);
    const real lambda = inverse_root(pivot);
    times(f, m, y);
    for (int k = 0; k < m; ++k) {
        f(k, m) = mul(hn::Neg(lambda), y[k]);
    }
    f.diagonal[m] = lambda;
}

template <class Size>
HWY_INLINE void
n1c_inverse_cholesky(const triangle<Size>& gram, const real* loading, Size n, triangle<Size>& f)
{
    for (int m = 0; m < n; ++m) {
        n1c_add_column(gram, loading[m], m, f);
    }
}

// N1-d: z = H^H x. `filter` is H, or what the noise model made of it.
template <class Size>
HWY_INLINE void n1d_match(
    const cplx* filter, const cplx* x, int n_rx, Size n, cplx* z, const cplx* offset = nullptr)
{
    per_stream<Size, cplx> sum;
    for (int m = 0; m < n; ++m) {
        sum[m] = offset != nullptr ? offset[m] : czero();
    }
    for (int rx = 0; rx < n_rx; ++rx, filter += n) {
        for (int m = 0; m < n; ++m) {
            sum[m] = add_conj_mul(sum[m], filter[m], x[rx]);
        }
    }
    for (int m = 0; m < n; ++m) {
        z[m] = sum[m];
    }
}
