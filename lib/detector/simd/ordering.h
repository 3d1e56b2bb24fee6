// SPDX-License-Identifier: GPL-3.0-or-later
// Steps N2 and N3: the optimal order. Rows are layers, and the last is detected first.
//
// Lanes disagree on the order, so a row travels to the end by swaps with its next
// neighbour, each made only in the lanes that need it.

// The swaps that were made, so that any vector can follow them there and back.
template <class Size>
struct permutation {
    per_stream<Size, real> picked; // the row that became row m, in each lane
    per_stream<Size, bool> moved;  // whether that was another row, in any lane

    // Whether rows j and j + 1 were swapped on the way to row m.
    HWY_INLINE mask swaps(int m, int j) const { return hn::Le(picked[m], all(j)); }

    template <class T>
    HWY_INLINE void apply(Size n, T* v) const
    {
        for (int m = n - 1; m > 0; --m) {
            for (int j = 0; j < m && moved[m]; ++j) {
                swap_where(swaps(m, j), v[j], v[j + 1]);
            }
        }
    }

    template <class T>
    HWY_INLINE void undo(Size n, T* v) const
    {
        for (int m = 1; m < n; ++m) {
            for (int j = m - 1; j >= 0 && moved[m]; --j) {
                swap_where(swaps(m, j), v[j], v[j + 1]);
            }
        }
    }
};

// N2: the shortest of rows 0 to m. A tie goes to the later row, which has less far to go.
template <class Size>
HWY_INLINE real n2_shortest_row(const triangle<Size>& f, int m)
{
    real shortest = row_length(f, m + 1, m);
    real picked = all(m);
    for (int row = m - 1; row >= 0; --row) {
        const real length = row_length(f, m + 1, row);
        picked = select(hn::Lt(length, shortest), all(row), picked);
        shortest = hn::Min(length, shortest);
    }
    return picked;
}

// N2: swaps rows, and columns, j and j + 1 of the Hermitian R, whose diagonal is spent.
template <class Size>
HWY_INLINE void n2_permute(triangle<Size>& r, Size n, int j, mask swap)
{
    for (int row = 0; row < j; ++row) {
        swap_where(swap, r(row, j), r(row, j + 1));
    }
    r(j, j + 1).im = hn::Xor(r(j, j + 1).im, only(swap, all(-0.0F)));
    for (int col = j + 2; col < n; ++col) {
        swap_where(swap, r(j, col), r(j + 1, col));
    }
}

// N3: swaps rows j and j + 1 of F, and makes it triangular again by one Givens rotation
// of columns j and j + 1, as in equation (9):
//
//   [ 0  lambda ]  1 [  e  d  ]   [ -lambda d / q   lambda e* / q ]
//   [ d  e      ]  - [ -d  e* ] = [  0              q             ],   q^2 = d^2 + |e|^2
//                  q
//
// The paper's rotation divides by |e|, which is 0 for a diagonal channel. This one
// divides by q >= |d| > 0, and keeps the diagonal real.
template <class Size>
HWY_INLINE void n3_rotate(triangle<Size>& f, Size n, int j, mask swap)
{
    const real d = f.diagonal[j];
    const cplx e = f(j, j + 1);
    const real lambda = f.diagonal[j + 1];
    const real q = hn::Sqrt(add_norm(d * d, e));
    const real inverse_q = all(1.0F) / q;
    const real s = only(swap, d * inverse_q);
    const cplx c = select(swap, mul(inverse_q, e), cplx{ all(1.0F), zero() });

    for (int row = 0; row < j; ++row) {
        const cplx left = f(row, j);
        const cplx right = f(row, j + 1);
        f(row, j) = add_mul(mul(hn::Neg(s), right), c, left);
        f(row, j + 1) = add_conj_mul(mul(s, left), c, right);
    }
    f.diagonal[j] = select(swap, hn::Neg(lambda) * s, d);
    f(j, j + 1) = select(swap, mul(lambda, conj(c)), e);
    f.diagonal[j + 1] = select(swap, q, lambda);
    for (int col = j + 2; col < n; ++col) {
        swap_where(swap, f(j, col), f(j + 1, col));
    }
}

// N2 and N3 for one layer: row `picked` becomes row m. Rotations that no lane needs are
// skipped. `r` may be null.
template <class Size>
HWY_INLINE void place_row(
    triangle<Size>& f, triangle<Size>* r, Size n, int m, real picked, permutation<Size>& moves)
{
    moves.picked[m] = picked;
    moves.moved[m] = !none(moves.swaps(m, m - 1));
    for (int j = 0; j < m; ++j) {
        const mask swap = moves.swaps(m, j);
        if (none(swap)) {
            continue;
        }
        n3_rotate(f, n, j, swap);
        if (r != nullptr) {
            n2_permute(*r, n, j, swap);
        }
    }
}

// N2 and N3 for rows `top` down to 1. They need no received vector, so they run ahead
// of steps N4 to N7, once per channel estimate.
template <class Size>
HWY_INLINE void
sort_layers(triangle<Size>& f, triangle<Size>* r, Size n, int top, permutation<Size>& moves)
{
    for (int m = top; m > 0; --m) {
        place_row(f, r, n, m, n2_shortest_row(f, m), moves);
    }
}
