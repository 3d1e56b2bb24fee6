// SPDX-License-Identifier: GPL-3.0-or-later
// Hard detection on a channel that holds. The order, step N4 and the scale of the slicer's grid are
// linear and the same for every symbol, so they are applied once to the matched filter and to R.
// A symbol then takes N1-d, which gives places on the grid at once, and only N5 and N6.

template <class Size>
void fold_tile(const plan& p, const tile& t)
{
    const Size n{ p.n_tx };
    const tile_factors<Size> k(p, t);
    const cplx origin = all(-p.cells.corner / p.cells.step);
    const real per_step = all(1 / p.cells.step);
    for (int g = 0; g < k.count; ++g) {
        folded_factors<Size>& out = k[g].folded(p);
        for (int rx = 0; rx < p.n_rx; ++rx) {
            per_stream<Size, cplx> z;
            for (int m = 0; m < n; ++m) {
                z[m] = mul(per_step, conj(k[g].filter()[rx * n + m]));
            }
            if (p.sorts_columns) {
                k[g].moves.apply(n, z);
            }
            count_down<Size, large_size>(n, [&](int m) VBLAST_INLINED {
                if (!p.sorts_columns) {
                    k[g].moves.follow(m, z);
                }
                out.filter()[rx * n + m] = conj(n4_estimate(k[g], m, z));
            });
        }
        // Each column of `out.r` starts as R's, and becomes its N4 from the last entry to the
        // first.
        for (int entry = 0; entry < n * (n - 1) / 2; ++entry) {
            out.r.above[entry] = k[g].r.above[entry];
        }
        per_stream<Size, real> least_cell;
        count_down<Size, large_size>(n, [&](int m) VBLAST_INLINED {
            cplx offset = origin;
            for (int col = m + 1; col < n; ++col) {
                if (!p.sorts_columns) {
                    k[g].moves.follow(m, &out.r(0, col));
                }
                out.r(m, col) = n4_estimate(k[g], m, &out.r(0, col));
                offset = add_mul(offset, out.r(m, col), origin);
            }
            out.offset[m] = offset;
            least_cell[m] = select(hn::Gt(k[g].unbias[m], zero()), zero(), all(p.cells.n_points));
        });
        k[g].moves.undo(n, least_cell);
        std::copy_n(least_cell, static_cast<int>(n), out.r.diagonal);
    }
}

template <class Size>
HWY_NOINLINE void
match_folded(const plan& p, Size n, tile t, const view<const sample>& y, layers<Size>* v)
{
    const tile_factors<Size> k(p, t);
    const bool adjoining = antennas_adjoin(y, p.n_rx);
    const bool reads_ahead = !k.ahead->is_done();
    with_n_rx(n, p.n_rx, [&](int n_rx) VBLAST_INLINED {
        for (int g = 0; g < k.count; ++g) {
            if (reads_ahead) {
                k.ahead->fetch(lines_of(n_rx + n));
            }
            const folded_factors<Size>& own = k[g].folded(p);
            cplx x[max_n_rx];
            load_received(y, adjoining, t.symbol, group_at(t, g), n_rx, x);
            real any_bits = zero();
            for (int rx = 0; rx < n_rx; ++rx) {
                any_bits = hn::Or(any_bits, hn::Or(x[rx].re, x[rx].im));
            }
            n1d_match(own.filter(), x, n_rx, n, v[g].z, own.offset);
            v[g].received =
                hn::AndNot(hn::Eq(any_bits, zero()), hn::Lt(norm(v[g].z[0]), infinity()));
        }
    });
}

template <class Size>
void detect_folded_tile(const plan& p,
                        const tile& t,
                        const view<const sample>& y,
                        const detector_output& output)
{
    const Size n{ p.n_tx };
    const tile_factors<Size> k(p, t);
    const grid_slicer slicer(p);
    per_group<Size, layers<Size>> v;
    match_folded(p, n, t, y, v);
    count_down<Size, large_size>(n, [&](int m) VBLAST_INLINED {
        for (int g = 0; g < k.count && m > 0; ++g) {
            const decision a = slicer.n5_slice_place(v[g].z[m]);
            v[g].cell[m] = a.cell;
            n6_cancel(k[g].folded(p), m, a.point, v[g].z);
        }
    });
    const real erasure = all(p.cells.n_points);
    HWY_ALIGN tile_cells<Size> cells;
    for (int g = 0; g < k.count; ++g) {
        per_stream<Size, real> cell;
        cell[0] = slicer.n5_slice_place(v[g].z[0]).cell;
        for (int m = 1; m < n; ++m) {
            cell[m] = v[g].cell[m];
        }
        k[g].moves.undo(n, cell);
        const int offset = group_at(t, g).carrier - t.first_carrier;
        for (int m = 0; m < n; ++m) {
            const real kept =
                select(v[g].received, hn::Max(cell[m], k[g].folded(p).r.diagonal[m]), erasure);
            hn::StoreU(to_integer(kept), int_tag(), &cells[assumed_antenna(n, m)][offset]);
        }
    }
    write_cells(p, t, cells[0], Size::tile_carriers, output);
}
