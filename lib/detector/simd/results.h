// SPDX-License-Identifier: GPL-3.0-or-later
// From layers back to antennas, and out to the caller.

template <class Size>
HWY_NOINLINE void write_report(const plan& p, Size n, const tile& t, const channel_report& report)
{
    const tile_factors<Size> all_factors(p, t);
    per_group<Size, per_stream<Size, real>> values;
    if (report.sinr) {
        for (int g = 0; g < all_factors.count; ++g) {
            const factors<Size>& k = all_factors[g];
            for (int m = 0; m < n; ++m) {
                const real sinr =
                    all(p.cells.power) / (k.noise(p, m) * k.error(p, n, m) * k.unbias[m]);
                values[g][m] = only(between(sinr, 0, std::numeric_limits<float>::max()), sinr);
            }
            k.moves.undo(n, values[g]);
        }
        for (int m = 0; m < n; ++m) {
            store(report.sinr, t, assumed_antenna(n, m), { values, values[0][m] });
        }
    }
    if (report.order) {
        for (int g = 0; g < all_factors.count; ++g) {
            for (int m = 0; m < n; ++m) {
                values[g][m] = hn::BitCast(tag(), hn::Set(int_tag(), assumed_antenna(n, m)));
            }
            all_factors[g].moves.apply(n, values[g]);
        }
        for (int m = 0; m < n; ++m) {
            store(report.order, t, n - 1 - m, { values, values[0][m] });
        }
    }
}

template <class Size>
HWY_NOINLINE void
write_points(const plan& p, Size n, const tile& t, layers<Size>* v, const detector_output& output)
{
    const tile_factors<Size> k(p, t);
    const real erasure = all(p.cells.n_points);
    for (int g = 0; g < k.count; ++g) {
        per_stream<Size, real> cell;
        for (int m = 0; m < n; ++m) {
            const mask finite = hn::Lt(norm(v[g].estimate[m]), infinity());
            v[g].kept[m] = hn::And(hn::And(v[g].received, finite), hn::Gt(k[g].unbias[m], zero()));
            cell[m] = integer_bits(select(v[g].kept[m], v[g].cell[m], erasure));
        }
        k[g].moves.undo(n, cell);
        for (int m = 0; m < n; ++m) {
            v[g].cell[m] = cell[m];
        }
    }
    for (int g = 0; g < k.count && output.estimates; ++g) {
        per_stream<Size, cplx> estimate;
        for (int m = 0; m < n; ++m) {
            estimate[m] = only(v[g].kept[m], v[g].estimate[m]);
        }
        k[g].moves.undo(n, estimate);
        for (int m = 0; m < n; ++m) {
            v[g].estimate[m] = estimate[m];
        }
    }
    for (int m = 0; m < n; ++m) {
        const int antenna = assumed_antenna(n, m);
        const column cells(v, v[0].cell[m]);
        if (output.estimates) {
            store(output.estimates, t, antenna, { v, v[0].estimate[m] });
        }
        if (output.symbols) {
            store_looked_up(output.symbols, t, antenna, p.cells.point_of_cell.data(), cells);
        }
        if (output.indices) {
            store_looked_up(output.indices, t, antenna, p.cells.label_of_cell.data(), cells);
        }
    }
}

// Follows write_points, which tells what is kept.
template <class Size>
HWY_NOINLINE void write_llrs(const plan& p,
                             Size n,
                             const tile& t,
                             const layers<Size>* v,
                             layer_llrs<Size>* llr,
                             const view<float>& to)
{
    const tile_factors<Size> k(p, t);
    const int n_bits = p.cells.n_bits;
    for (int g = 0; g < k.count; ++g) {
        for (int b = 0; b < n_bits; ++b) {
            per_stream<Size, real> values;
            for (int m = 0; m < n; ++m) {
                const mask finite = hn::Lt(hn::Abs(llr[g][m][b]), infinity());
                values[m] = only(hn::And(v[g].kept[m], finite), llr[g][m][b]);
            }
            k[g].moves.undo(n, values);
            for (int m = 0; m < n; ++m) {
                llr[g][m][b] = values[m];
            }
        }
    }
    for (int m = 0; m < n; ++m) {
        store(to, t, assumed_antenna(n, m), { llr, llr[0][m] }, n_bits);
    }
}
