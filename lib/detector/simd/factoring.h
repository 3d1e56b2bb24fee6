// SPDX-License-Identifier: GPL-3.0-or-later
// From a channel estimate to the factors: steps N1-a to N1-c, N2 and N3 for a tile.

// N1-a: loads H with its columns in the fixed order.
template <class Size>
HWY_INLINE void
n1a_load_permuted(channel_view channel, std::ptrdiff_t symbol, group g, int n_rx, Size n, cplx* h)
{
    const sample* taps =
        channel.data + symbol * channel.symbol_stride + g.carrier * channel.carrier_stride;
#if HWY_TARGET == HWY_AVX3
    if (n == 2 && n_rx == 2 && channel.carrier_stride == 4 && channel.entry_stride == 1 &&
        g.count == lanes) {
        load_dense<4>(taps, [&](int i) VBLAST_INLINED -> cplx& { return h[i ^ 1]; });
        return;
    }
#endif
    for (int rx = 0; rx < n_rx; ++rx, h += n, taps += n * channel.entry_stride) {
        load_entries(taps, channel.carrier_stride, channel.entry_stride, g.count, n, h + n - 1, -1);
    }
}

// Gives every stream the same power, or none: see stream_alphabets.
HWY_NOINLINE void scale_columns(const plan& p, cplx* h)
{
    for (int rx = 0; rx < p.n_rx; ++rx) {
        for (int m = 0; m < p.n_tx; ++m, ++h) {
            const float gain = p.streams.gains[assumed_antenna(p.n_tx, m)];
            *h = gain > 0 ? mul(all(gain), *h) : czero();
        }
    }
}

// N1-a for OFDM: assumes an order found earlier, so that N3 has less left to rotate.
template <class Size>
HWY_NOINLINE void n1a_borrow_order(const permutation<Size>& order, Size n, factors<Size>& k)
{
    order.replay(n, [&](int j, mask swap) VBLAST_INLINED {
        if (!none(swap)) {
            swap_neighbours(k.r, n, j, swap);
            swap_where(swap, k.r.diagonal[j], k.r.diagonal[j + 1]);
            swap_where(swap, k.loading[j], k.loading[j + 1]);
        }
    });
}

// The order of a group's last carrier, in every lane.
template <class Size>
HWY_INLINE void spread_last_lane(const permutation<Size>& order, Size n, permutation<Size>& out)
{
    for (int m = 1; m < n; ++m) {
        HWY_ALIGN float picked[lanes];
        hn::Store(order.picked[m], tag(), picked);
        out.pick(m, all(picked[lanes - 1]));
    }
}

// Outside this range float32 would overflow. NaN and infinite taps fall out here too.
template <class Size>
HWY_INLINE mask is_usable(const triangle<Size>& gram, Size n)
{
    return between(trace(gram, n), 1e-25F, 1e30F);
}

// N1-b, under the noise model.
template <class Size>
HWY_INLINE void
form_gram(const plan& p, Size n, int n_rx, group g, whitening_scratch* scratch, factors<Size>& k)
{
    const cplx* h = k.filter();
    if (!p.noise_cov.empty()) {
        whiten(p, g, k.noise_var, k.filter(), *scratch);
        h = scratch->white;
        k.noise_var = all(1.0F);
    }
    n1b_gram(h, n_rx, n, k.r);
    k.usable = is_usable(k.r, n);
    if (p.kappa > 0) {
        admit_distortion(p, n, k.noise_var, k.filter(), k.r);
    }
    const real alpha = p.zero_forcing ? zero() : k.noise_var * all(p.cells.inverse_power);
    n1b_loading(k.r, n, alpha, k.loading);
}

// As in the paper, N2 and N3 leave the entries of column m of F and R in the order that the rows
// had when row m was placed. This puts them in the final order.
template <class Size>
HWY_INLINE void sort_columns(Size n, factors<Size>& k)
{
    count_down<Size, large_size>(n - 1, [&](int m) VBLAST_INLINED {
        if (m > 0 && k.moves.moved[m]) {
            per_stream<Size, mask> swaps;
            k.moves.list_swaps(m, swaps);
            for (int col = m + 1; col < n; ++col) {
                move_last(&k.f(0, col), 0, m, swaps);
                move_last(&k.r(0, col), 0, m, swaps);
            }
        }
    });
}

// N1-c, N2 and N3.
template <class Size>
HWY_NOINLINE void factor_and_sort(const plan& p, Size n, tile_factors<Size> k)
{
    const int share = lines_of(1 + n * 3 / 8); // of n * n taps, for each of about 3 n steps
    count_up<Size, large_size>(n, [&](int m) VBLAST_INLINED {
        for (int g = 0; g < k.count; ++g) {
            n1c_add_column(k[g].r, k[g].loading[m], m, k[g].f);
            k.ahead->fetch(share);
        }
    });
    if (p.how == strategy::linear) {
        for (int g = 0; g < k.count; ++g) {
            for (int m = 0; m < n; ++m) {
                k[g].moves.moved[m] = false;
                k[g].unbias[m] =
                    only(k[g].usable, unbiasing(k[g].loading[m], row_length(k[g].f, n, m)));
            }
        }
        return;
    }
    // N2 and N3 need no received vector, so they run ahead of N4 to N7, once per channel estimate.
    count_down<Size, large_size>(n, [&](int m) VBLAST_INLINED {
        for (int g = 0; g < k.count; ++g) {
            k[g].find_next(m);
            k.ahead->fetch(share);
        }
        for (int g = 0; g < k.count; ++g) {
            if (m > 0) {
                place_row<true>(k[g], n, m, k[g].moves.picked[m]);
                k.ahead->fetch(share);
            }
            k[g].unbias_layer(m);
        }
    });
    for (int g = 0; g < k.count; ++g) {
        if (p.sorts_columns) {
            sort_columns(n, k[g]);
        }
        if (p.how == strategy::list || p.soft) {
            k[g].moves.apply(n, k[g].r.diagonal);
        }
    }
}

// The same from borrowed orders, which are then replaced by those found.
template <class Size>
HWY_NOINLINE void
factor_from_orders(const plan& p, Size n, tile_factors<Size> k, permutation<Size>* orders)
{
    for (int g = 0; g < k.count; ++g) {
        n1a_borrow_order(orders[g], n, k[g]);
    }
    factor_and_sort(p, n, k);
    for (int g = 0; g < k.count; ++g) {
        k[g].moves.prepend(orders[g], n);
        if (p.start == order_source::adjacent) {
            spread_last_lane(k[g].moves, n, orders[g]);
        } else {
            orders[g] = k[g].moves;
        }
    }
}

template <class Size>
HWY_NOINLINE void make_roots(const plan& p, Size n, factors<Size>& k)
{
    rooted_factors<Size>* roots = k.roots(p);
    for (int first = 0; first < n; ++first) {
        roots[first].f = k.f;
    }
    count_down<Size, has_special_cases ? small_size : 2>(n, [&](int m) VBLAST_INLINED {
        const int n_roots = m > 0 ? static_cast<int>(n) : 0;
#pragma GCC unroll 1
        for (int first = 0; first < n_roots; ++first) {
            real length;
            place_row<false>(roots[first], n, m,
                             m == n - 1 ? all(first) : n2_shortest_row(roots[first].f, m, length));
        }
    });
    for (int first = 0; first < n; ++first) {
        rooted_factors<Size>& root = roots[first];
        for (int m = 0; m < n; ++m) {
            root.loading[m] = k.loading[m];
        }
        root.moves.apply(n, root.loading);
        for (int m = 0; m < n; ++m) {
            const real lambda = root.f.diagonal[m];
            const real inverse = all(1.0F) / lambda;
            root.f.diagonal[m] = inverse * inverse;
            root.unbias[m] = unbiasing(root.loading[m], lambda * lambda);
            for (int row = 0; row < m; ++row) {
                root.f(row, m) = mul(inverse, root.f(row, m));
            }
        }
    }
}
