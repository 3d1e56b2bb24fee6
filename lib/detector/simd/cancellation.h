// SPDX-License-Identifier: GPL-3.0-or-later
// Hard detection of one received vector: steps N4 to N7, and the linear methods.

// In layer order.
template <class Size>
struct layer_results {
    per_stream<Size, cplx> estimate;
    per_stream<Size, real> cell;
};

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
template <class Size>
HWY_INLINE void n6_cancel(const factors<Size>& k, int m, cplx a, cplx* z)
{
    for (int row = 0; row < m; ++row) {
        z[row] = sub_mul(z[row], k.r(row, m), a);
    }
}

// N7: layer after layer, from the last row to the first.
template <class Size, class Slicer>
HWY_INLINE void n7_detect_layers(
    const factors<Size>& k, Size n, const Slicer& slicer, cplx* z, layer_results<Size>& out)
{
    for (int m = n - 1; m >= 0; --m) {
        out.estimate[m] = n4_estimate(k, m, z);
        const decision a = slicer.n5_slice(out.estimate[m]);
        out.cell[m] = a.cell;
        n6_cancel(k, m, a.point, z);
    }
}

// Equation (2), unbiased: every stream at once, with no cancellation.
template <class Size, class Slicer>
HWY_INLINE void detect_linear(
    const factors<Size>& k, Size n, const Slicer& slicer, const cplx* z, layer_results<Size>& out)
{
    solve(k.f, n, z, out.estimate);
    for (int m = 0; m < n; ++m) {
        out.estimate[m] = mul(k.unbias[m], out.estimate[m]);
        out.cell[m] = slicer.n5_slice(out.estimate[m]).cell;
    }
}
