// SPDX-License-Identifier: GPL-3.0-or-later
// All that one group of carriers keeps from a channel estimate, and how it is made.

// The MMSE estimate of a stream with error variance noise_var * p has gain
// 1 - alpha p. Below this gain the difference is rounding: the stream is not heard.
constexpr float least_gain = 1e-6F;

HWY_INLINE real gain_of(real loading, real p) { return hn::NegMulAdd(loading, p, all(1.0F)); }

// 1 / gain, or 0 for a stream that is not heard.
HWY_INLINE real unbiasing(real loading, real p)
{
    const real gain = gain_of(loading, p);
    return only(hn::Gt(gain, all(least_gain)), all(1.0F) / gain);
}

// N1-a: the assumed order is antenna 0 first, then 1, and so on, so ties go to the lower.
HWY_INLINE int assumed_antenna(int n, int row) { return n - 1 - row; }

// The factors with one stream forced to be first, for the list method.
template <class Size>
struct rooted_factors {
    triangle<Size> regression; // u / lambda above the diagonal, 1 / lambda^2 on it
    per_stream<Size, real> loading;
    per_stream<Size, real> unbias;
    permutation<Size> moves; // from the optimal order to this one
};

// Vectors are in layer order. In memory there follow the matched filter, [rx][tx] in the
// assumed order, and for the list method one rooted_factors per stream.
template <class Size>
struct factors {
    triangle<Size> f;
    triangle<Size> r;
    per_stream<Size, real> loading;
    per_stream<Size, real> unbias; // 0 erases the stream
    real noise_var;
    permutation<Size> moves; // from the assumed order to the optimal one

    static std::size_t bytes(const plan& p)
    {
        const std::size_t n_roots = p.how == strategy::list ? p.n_tx : 0;
        return sizeof(factors) + sizeof(cplx) * p.n_rx * p.n_tx +
               sizeof(rooted_factors<Size>) * n_roots;
    }

    HWY_INLINE cplx* filter() { return reinterpret_cast<cplx*>(this + 1); }
    HWY_INLINE rooted_factors<Size>* roots(const plan& p)
    {
        return reinterpret_cast<rooted_factors<Size>*>(filter() +
                                                       std::ptrdiff_t{ p.n_rx } * p.n_tx);
    }

    // The noise that layer m works against: the loading counts where it is the larger.
    HWY_INLINE real noise(const plan& p, int m) const
    {
        return hn::Max(noise_var, loading[m] * all(p.cells.power));
    }

    // Layer m's entry of P: after cancellation, or with every other stream present.
    HWY_INLINE real error(const plan& p, Size n, int m) const
    {
        return p.how == strategy::linear ? row_length(f, n, m) : f.diagonal[m] * f.diagonal[m];
    }

    HWY_INLINE void antenna_of_layers(Size n, real* out) const
    {
        for (int m = 0; m < n; ++m) {
            out[m] = all(assumed_antenna(n, m));
        }
        moves.apply(n, out);
    }
};

// N1-a: loads H with its columns in the assumed order.
template <class Size>
HWY_INLINE void n1a_load_permuted(const channel_view& channel, group g, int n_rx, Size n, cplx* h)
{
    const sample* taps =
        channel.data + g.symbol * channel.symbol_stride + g.carrier * channel.carrier_stride;
    for (int rx = 0; rx < n_rx; ++rx, h += n, taps += n * channel.entry_stride) {
        per_stream<Size, cplx> row;
        load_entries(taps, channel.carrier_stride, channel.entry_stride, g.count, n, row);
        for (int m = 0; m < n; ++m) {
            h[m] = row[assumed_antenna(n, m)];
        }
    }
}

template <class Size>
HWY_NOINLINE void make_roots(const plan& p, Size n, factors<Size>& k)
{
    for (int first = 0; first < n; ++first) {
        rooted_factors<Size>& root = k.roots(p)[first];
        triangle<Size> f = k.f;
        place_row<Size>(f, nullptr, n, n - 1, all(first), root.moves);
        sort_layers<Size>(f, nullptr, n, n - 2, root.moves);
        for (int m = 0; m < n; ++m) {
            root.loading[m] = k.loading[m];
        }
        root.moves.apply(n, root.loading);
        for (int m = 0; m < n; ++m) {
            const real inverse = all(1.0F) / f.diagonal[m];
            root.regression.diagonal[m] = inverse * inverse;
            root.unbias[m] = unbiasing(root.loading[m], f.diagonal[m] * f.diagonal[m]);
            for (int row = 0; row < m; ++row) {
                root.regression(row, m) = mul(inverse, f(row, m));
            }
        }
    }
}

// Steps N1-a to N1-c, N2 and N3.
template <class Size>
HWY_INLINE void factor(const plan& p,
                       Size n,
                       group g,
                       const channel_view& channel,
                       whitening_scratch* scratch,
                       factors<Size>& k)
{
    n1a_load_permuted(channel, g, p.n_rx, n, k.filter());
    const cplx* h = k.filter();
    if (!p.noise_cov.empty()) {
        whiten(p, g, k.noise_var, k.filter(), *scratch);
        h = scratch->white;
        k.noise_var = all(1.0F);
    }
    n1b_gram(h, p.n_rx, n, k.r);
    // Outside this range float32 would overflow. NaN and infinite taps fall out here too.
    const mask usable = between(trace(k.r, n), 1e-25F, 1e30F);
    if (p.kappa > 0) {
        admit_distortion(p, n, k.noise_var, k.filter(), k.r);
    }
    const real alpha = p.zero_forcing ? zero() : k.noise_var * all(1 / p.cells.power);
    n1b_loading(k.r, n, alpha, k.loading);
    n1c_inverse_cholesky(k.r, k.loading, n, k.f);

    if (p.how == strategy::linear) {
        for (int m = 0; m < n; ++m) {
            k.moves.moved[m] = false;
        }
    } else {
        sort_layers(k.f, &k.r, n, n - 1, k.moves);
        k.moves.apply(n, k.loading);
    }
    for (int m = 0; m < n; ++m) {
        k.unbias[m] = only(usable, unbiasing(k.loading[m], k.error(p, n, m)));
    }
    if (p.how == strategy::list) {
        make_roots(p, n, k);
    }
}

template <class Size>
HWY_NOINLINE void
write_report(const plan& p, Size n, group g, const factors<Size>& k, const channel_report& report)
{
    per_stream<Size, real> values;
    if (report.sinr) {
        for (int m = 0; m < n; ++m) {
            const real sinr = all(p.cells.power) / (k.noise(p, m) * k.error(p, n, m) * k.unbias[m]);
            values[m] = only(between(sinr, 0, std::numeric_limits<float>::max()), sinr);
        }
        k.moves.undo(n, values);
        for (int m = 0; m < n; ++m) {
            store(report.sinr, g, assumed_antenna(n, m), values[m]);
        }
    }
    if (report.order) {
        k.antenna_of_layers(n, values);
        for (int m = 0; m < n; ++m) {
            store(report.order, g, n - 1 - m, to_integer(values[m]));
        }
    }
}
