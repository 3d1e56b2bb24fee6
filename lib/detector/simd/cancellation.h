// SPDX-License-Identifier: GPL-3.0-or-later
// Hard detection of one received vector: steps N4 to N7, and the linear methods.

// One group's received vectors on their way through the detector, in layer order.
template <class Size>
struct layers {
    per_stream<Size, cplx> z;
    per_stream<Size, cplx> estimate;
    per_stream<Size, real> cell;
    mask received;
    per_stream<Size, mask> kept; // false erases
    per_stream<Size, real> kind; // which constellation; set only for a slicer that takes kinds
};

template <class Size>
HWY_NOINLINE void find_kinds(const plan& p, tile_factors<Size> k, Size n, layers<Size>* v)
{
    for (int g = 0; g < k.count; ++g) {
        for (int m = 0; m < n; ++m) {
            v[g].kind[m] = all(p.streams.kind_of[assumed_antenna(n, m)]);
        }
        if (p.streams.mixed()) {
            k[g].moves.apply(n, v[g].kind);
        }
    }
}

// False where the received vector is all zero. A NaN or an infinity in it reaches every estimate,
// and is erased there.
template <class Size>
HWY_INLINE mask holds_signal(Size n, const cplx* z)
{
    real any_bits = hn::Or(z[0].re, z[0].im);
    for (int m = 1; m < n; ++m) {
        any_bits = hn::Or(any_bits, hn::Or(z[m].re, z[m].im));
    }
    return hn::Not(hn::Eq(any_bits, zero()));
}

// N4: lambda [u^H lambda] z, divided by its gain 1 - alpha lambda^2. The paper slices
// the biased estimate, which pulls the outer points of 16-QAM and up inwards.
template <class Size>
HWY_INLINE cplx n4_estimate(const factors<Size>& k, int m, const cplx* z)
{
    const real lambda = k.f.diagonal[m];
    cplx sum = czero();
    for (int row = 0; row < m; ++row) {
        sum = add_conj_mul(sum, k.f(row, m), z[row]);
    }
    return mul(lambda * k.unbias[m], add_mul(sum, lambda, z[m]));
}

// N6: z = z - a v, in the matched-filter domain.
template <class Factors>
HWY_INLINE void n6_cancel(const Factors& k, int m, cplx a, cplx* z)
{
    for (int row = 0; row < m; ++row) {
        z[row] = sub_mul(z[row], k.r(row, m), a);
    }
}

// N4 to N6.
template <class Slicer, class Size>
HWY_INLINE void
detect_layer(const Slicer& slicer, const factors<Size>& k, int m, cplx* z, layers<Size>& out)
{
    cplx estimate = n4_estimate(k, m, z);
    decision a = slicer.n5_slice(estimate, out.kind[m]);
    n6_cancel(k, m, a.point, z);
    out.estimate[m] = estimate;
    out.cell[m] = a.cell;
}

// N7: layer after layer, from the last row to the first.
template <class Slicer, class Size>
HWY_NOINLINE void n7_detect_layers(const plan& p, tile_factors<Size> k, Size n, layers<Size>* v)
{
    const Slicer slicer(p);
    const bool follows = !p.sorts_columns;
    count_down<Size, large_size>(n, [&](int m) VBLAST_INLINED {
        for (int g = 0; g < k.count; ++g) {
            if (follows) {
                k[g].moves.follow(m, v[g].z);
            }
            detect_layer(slicer, k[g], m, v[g].z, v[g]);
        }
    });
}

// Equation (2), unbiased: every stream at once, with no cancellation.
template <class Slicer, class Size>
HWY_NOINLINE void detect_linear(const plan& p, tile_factors<Size> k, Size n, layers<Size>* v)
{
    const Slicer slicer(p);
    for (int g = 0; g < k.count; ++g) {
        per_stream<Size, cplx> x;
        solve(k[g].f, n, v[g].z, x);
        for (int m = 0; m < n; ++m) {
            const cplx estimate = mul(k[g].unbias[m], x[m]);
            v[g].estimate[m] = estimate;
            v[g].cell[m] = slicer.n5_slice(estimate, v[g].kind[m]).cell;
        }
    }
}
