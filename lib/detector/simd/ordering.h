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

    HWY_INLINE void pick(int m, real row)
    {
        picked[m] = row;
        moved[m] = !none(swaps(m, m - 1));
    }

    // Calls swap(j, lanes) for each swap of rows j and j + 1, in the order they were made.
    template <class Swap>
    HWY_INLINE void replay(Size n, const Swap& swap) const
    {
        count_down<Size>(n, [&](int m) VBLAST_INLINED {
            if (m > 0 && moved[m]) {
                count_up<Size>(m, [&](int j) VBLAST_INLINED { swap(j, swaps(m, j)); });
            }
        });
    }

    template <class T>
    HWY_INLINE void apply(Size n, T* v) const
    {
        replay(n, [&](int j, mask where) VBLAST_INLINED { swap_where(where, v[j], v[j + 1]); });
    }

    template <class T>
    HWY_INLINE void undo(Size n, T* v) const
    {
        count_up<Size>(n, [&](int m) VBLAST_INLINED {
            if (m > 0 && moved[m]) {
                for (int j = m - 1; j >= 0; --j) {
                    swap_where(swaps(m, j), v[j], v[j + 1]);
                }
            }
        });
    }

    // Becomes `earlier` followed by itself. A row's place among those not yet picked is
    // the number of them that started above it.
    HWY_INLINE void prepend(const permutation& earlier, Size n)
    {
        per_stream<Size, real> origin;
        for (int m = 0; m < n; ++m) {
            origin[m] = all(m);
        }
        earlier.apply(n, origin);
        apply(n, origin);
        for (int m = 1; m < n; ++m) {
            real place = zero();
            for (int row = 0; row < m; ++row) {
                place = place + only(hn::Lt(origin[row], origin[m]), all(1.0F));
            }
            pick(m, place);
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

// N2: swaps rows, and columns, j and j + 1 of the Hermitian R, but not its diagonal.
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
    // The complex values are not const, or GCC 12 would copy each to the stack.
    cplx e = f(j, j + 1);
    const real lambda = f.diagonal[j + 1];
    const real q = hn::Sqrt(add_norm(d * d, e));
    const real inverse_q = all(1.0F) / q;
    const real s = only(swap, d * inverse_q);
    cplx c = select(swap, mul(inverse_q, e), cplx{ all(1.0F), zero() });

    for (int row = 0; row < j; ++row) {
        cplx left = f(row, j);
        cplx right = f(row, j + 1);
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

// N2 and N3 for row m of `count` matrices: row pick(i) becomes row m. Rotations that no
// lane needs are skipped. at[i] has the members f and moves, and r if `WithR`.
template <bool WithR, class Size, class At, class Pick>
HWY_INLINE void place_rows(const At& at, int count, Size n, int m, const Pick& pick)
{
    for (int i = 0; i < count; ++i) {
        at[i].moves.pick(m, pick(i));
    }
    count_up<Size, WithR ? large_size : 2>(m, [&](int j) VBLAST_INLINED {
        for (int i = 0; i < count; ++i) {
            auto& k = at[i];
            const mask swap = k.moves.swaps(m, j);
            if (none(swap)) {
                continue;
            }
            n3_rotate(k.f, n, j, swap);
            if constexpr (WithR) {
                n2_permute(k.r, n, j, swap);
            }
        }
    });
}

// N2 and N3 for rows `top` down to 1. They need no received vector, so they run ahead
// of steps N4 to N7, once per channel estimate.
template <bool WithR, class Size, class At>
HWY_INLINE void sort_layers(const At& at, int count, Size n, int top)
{
    count_down<Size, WithR ? large_size : 2>(top + 1, [&](int m) VBLAST_INLINED {
        if (m > 0) {
            place_rows<WithR>(at, count, n, m,
                              [&](int i) VBLAST_INLINED { return n2_shortest_row(at[i].f, m); });
        }
    });
}
