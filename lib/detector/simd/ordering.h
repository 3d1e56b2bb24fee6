// SPDX-License-Identifier: GPL-3.0-or-later
// Steps N2 and N3: the optimal order. Rows are layers, and the last is detected first.
//
// Lanes disagree on the order, so a row travels to the end by swaps with its next
// neighbour, each made only in the lanes that need it. All the swaps of a layer, and their
// rotations, are made in one sweep, which loads and stores each entry once.

// Swaps v[j] and v[j + 1] in the lanes swaps[j], for j from `first` to m - 1 in turn.
template <class T>
HWY_INLINE void move_last(T* v, int first, int m, const mask* swaps)
{
    T carried = v[first];
    for (int j = first; j < m; ++j) {
        T next = v[j + 1];
        v[j] = select(swaps[j], next, carried);
        carried = select(swaps[j], carried, next);
    }
    v[m] = carried;
}

// The swaps that were made, so that any vector can follow them there and back.
template <class Size>
struct permutation {
    per_stream<Size, real> picked; // the row that became row m, in each lane
    per_stream<Size, bool> moved;  // whether that was another row, in any lane

    // Whether rows j and j + 1 were swapped on the way to row m.
    HWY_INLINE mask swaps(int m, int j) const { return hn::Le(picked[m], all(j)); }

    HWY_INLINE void list_swaps(int m, mask* out) const
    {
        // A small array is filled, or GCC warns of entries that are never read.
        for (int j = 0; j < (Size::capacity <= small_size ? Size::capacity : m); ++j) {
            out[j] = swaps(m, j);
        }
    }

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

    // Makes only the swaps on the way to row m.
    template <class T>
    HWY_INLINE void follow(int m, T* v) const
    {
        if (m > 0 && moved[m]) {
            per_stream<Size, mask> where;
            list_swaps(m, where);
            move_last(v, 0, m, where);
        }
    }

    template <class T>
    HWY_INLINE void apply(Size n, T* v) const
    {
        count_down<Size>(n, [&](int m) VBLAST_INLINED { follow(m, v); });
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
HWY_INLINE real n2_shortest_row(const triangle<Size>& f, int m, real& squared_length)
{
    real shortest = row_length(f, m + 1, m);
    real picked = all(m);
    for (int row = m - 1; row >= 0; --row) {
        const real length = row_length(f, m + 1, row);
        picked = select(hn::Lt(length, shortest), all(row), picked);
        shortest = hn::Min(length, shortest);
    }
    squared_length = shortest;
    return picked;
}

// The row that is picked, from column `first` to m. It is zero before its diagonal.
template <class Size, int Most>
HWY_INLINE void picked_row(const triangle<Size>& a, int first, int m, const mask* swaps, cplx* out)
{
    count_up<Size, Most>(m + 1 - first, [&](int i) VBLAST_INLINED {
        const int col = first + i;
        cplx entry = { col < m ? only(swaps[col], a.diagonal[col]) : a.diagonal[col], zero() };
        for (int row = col - 1; row >= first; --row) {
            entry = select(swaps[row], a(row, col), entry);
        }
        out[col] = entry;
    });
}

// N1-a: swaps rows, and columns, j and j + 1 of the Hermitian R, but not its diagonal.
template <class Size>
HWY_INLINE void swap_neighbours(triangle<Size>& r, Size n, int j, mask swap)
{
    for (int row = 0; row < j; ++row) {
        swap_where(swap, r(row, j), r(row, j + 1));
    }
    r(j, j + 1).im = hn::Xor(r(j, j + 1).im, only(swap, all(-0.0F)));
    for (int col = j + 2; col < n; ++col) {
        swap_where(swap, r(j, col), r(j + 1, col));
    }
}

// N2: the picked row and column of the Hermitian R become row and column m. The diagonal stays.
// No lane has picked a row before `first`.
template <int Most, class Size>
HWY_INLINE void n2_permute(triangle<Size>& r, int first, int m, const mask* swaps)
{
    per_stream<Size, cplx> v;
    picked_row<Size, Most>(r, first, m, swaps, v);
    count_up<Size, Most>(m, [&](int row) VBLAST_INLINED {
        const bool may_rise = row >= first;
        const int start = may_rise ? row + 1 : first;
        cplx* at = &r(row, start);
        cplx carried = *at;
        const mask rises = swaps[may_rise ? row : first];
        for (std::ptrdiff_t j = start; j < m; at += j++) {
            cplx own = at[j];
            *at = select(swaps[j], may_rise ? select(rises, at[j + 1], own) : own, carried);
            carried = select(swaps[j], carried, own);
        }
        *at = may_rise ? select(rises, conj(v[row + 1]), carried) : carried;
    });
}

// N3: the picked row v of F becomes row m, and F is made triangular again by the Givens rotations
// of equation (9). That of columns j and j + 1 gathers v's entries up to j + 1 in the latter:
//
//                            1    [ -v_j+1   q_j    ]
//   [ q_j  v_j+1 ]  times  -----  [  q_j     v_j+1* ]  is  [ 0  q_j+1 ],
//                          q_j+1
//
// where q_j^2 = |v_0|^2 + ... + |v_j|^2. These are running sums, so no rotation waits for the one
// before. Another row r comes to that rotation with t_j / q_j in column j, where
// t_j = r_0 v_0* + ... + r_j v_j*. So it ends as
//
//   r'_j = (q_j^2 r_j+1 - v_j+1 t_j) / (q_j q_j+1),   r'_m = t_m / q_m.
//
// The paper's rotation divides by |v_j+1|, which is 0 for a diagonal channel, while q_j is never
// less than v's diagonal entry. Before that entry q_j is 0, and the lane keeps what it has.
template <int Most, class Size>
HWY_INLINE void n3_rotate(triangle<Size>& f, int first, int m, const mask* swaps)
{
    per_stream<Size, cplx> v;
    picked_row<Size, Most>(f, first, m, swaps, v);
    per_stream<Size, real> cosine; // q_j / q_j+1
    per_stream<Size, cplx> sine;   // v_j+1 / q_j+1, over q_j
    real q2 = v[first].re * v[first].re;
    real inverse_q = m > 1 ? inverse_root(q2) : zero(); // a lone rotation has no other row
    for (int j = first; j < m; ++j) {
        const real next_q2 = add_norm(q2, v[j + 1]);
        const real next_inverse_q = inverse_root(next_q2);
        const real scale = inverse_q * next_inverse_q;
        // Exactly 1 where nothing turns, so that rows of equal length stay tied.
        cosine[j] =
            select(hn::Eq(q2, next_q2), all(1.0F), m > 1 ? q2 * scale : v[0].re * next_inverse_q);
        sine[j] = mul(scale, v[j + 1]);
        q2 = next_q2;
        inverse_q = next_inverse_q;
    }
    count_up<Size, Most>(m, [&](int row) VBLAST_INLINED {
        const bool may_rise = row >= first; // and then the row below takes its place
        const int start = may_rise ? row + 1 : first;
        cplx* at = &f(row, start);
        cplx entry = *at;
        const mask rises = swaps[may_rise ? row : first];
        if (may_rise) {
            const real below = f.diagonal[row + 1];
            entry = select(rises, cplx{ below, zero() }, entry);
            f.diagonal[row] = select(rises, cosine[row] * below, f.diagonal[row]);
        }
        cplx t = conj_mul(v[start], entry);
        for (std::ptrdiff_t j = start; j < m; at += j++) {
            cplx next = may_rise ? select(rises, at[j + 1], at[j]) : at[j];
            *at = select(swaps[j], sub_mul(mul(cosine[j], next), sine[j], t), entry);
            t = add_conj_mul(t, v[j + 1], next);
            entry = next;
        }
        *at = select(swaps[m - 1], mul(inverse_q, t), entry);
    });
    f.diagonal[m] = select(swaps[m - 1], q2 * inverse_q, f.diagonal[m]);
}

// N2 and N3 for row m of one matrix: the row `picked` becomes row m. `k` has the members f and
// moves, and r and loading if `WithR`; its later columns are then left to sort_columns. Rotations
// that no lane needs are skipped: all of them if the loops are not written out, and otherwise all
// but the last if that alone is needed.
template <bool WithR, class Size, class Factors>
HWY_INLINE void place_row(Factors& k, Size n, int m, real picked)
{
    constexpr int most = WithR ? large_size : has_special_cases ? small_size : 2;
    k.moves.pick(m, picked);
    if (!k.moves.moved[m]) {
        return;
    }
    per_stream<Size, mask> swaps;
    k.moves.list_swaps(m, swaps);
    const auto sweep_from = [&](int first, auto written_out_to) VBLAST_INLINED {
        n3_rotate<decltype(written_out_to)::value>(k.f, first, m, swaps);
        if constexpr (WithR) {
            n2_permute<decltype(written_out_to)::value>(k.r, first, m, swaps);
            move_last(k.loading, first, m, swaps);
        } else {
            for (int col = m + 1; col < n; ++col) {
                move_last(&k.f(0, col), first, m, swaps);
            }
        }
    };
    const std::integral_constant<int, 0> in_loops;
    if constexpr (Size::capacity > most) {
        int first = 0;
        while (first < m - 1 && none(swaps[first])) {
            ++first;
        }
        sweep_from(first, in_loops);
    } else if (m > 2 && none(swaps[m - 2])) {
        sweep_from(m - 1, in_loops);
    } else {
        sweep_from(0, std::integral_constant<int, most>());
    }
}
