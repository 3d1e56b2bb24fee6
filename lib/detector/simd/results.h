// SPDX-License-Identifier: GPL-3.0-or-later
// From layers back to antennas, and out to the caller.

// `values` is spent.
template <class Size, class T>
HWY_INLINE void by_antenna(const factors<Size>& k, Size n, T* values, T* out)
{
    k.moves.undo(n, values);
    for (int m = 0; m < n; ++m) {
        out[assumed_antenna(n, m)] = values[m];
    }
}

template <class Size>
HWY_NOINLINE void write_report(const plan& p, Size n, const tile& t, const channel_report& report)
{
    const tile_factors<Size> k(p, t);
    per_group<Size, per_stream<Size, real>> out;
    if (report.sinr) {
        for (int g = 0; g < k.count; ++g) {
            per_stream<Size, real> sinr;
            for (int m = 0; m < n; ++m) {
                const real ratio =
                    all(p.cells.power) / (k[g].noise(p, m) * k[g].error(p, n, m) * k[g].unbias[m]);
                sinr[m] = only(between(ratio, 0, std::numeric_limits<float>::max()), ratio);
            }
            by_antenna(k[g], n, sinr, out[g]);
        }
        store(report.sinr, t, n, { out, out[0] });
    }
    if (report.order) {
        for (int g = 0; g < k.count; ++g) {
            per_stream<Size, real> antenna;
            for (int m = 0; m < n; ++m) {
                antenna[m] = integer_bits(all(assumed_antenna(n, m)));
            }
            k[g].moves.apply(n, antenna);
            for (int m = 0; m < n; ++m) {
                out[g][n - 1 - m] = antenna[m];
            }
        }
        store(report.order, t, n, { out, out[0] });
    }
}

// [antenna][carrier]
template <class Size>
using tile_cells = per_stream<Size, std::int32_t[Size::tile_carriers]>;

// Writes look_up(a vector of cells) for each antenna, or zero for an erasure. An antenna's cells
// lie `stride` after those of the one before.
template <class T, class LookUp>
HWY_INLINE void store_from_registers(const plan& p,
                                     const tile& t,
                                     const std::int32_t* cells,
                                     std::ptrdiff_t stride,
                                     const view<T>& to,
                                     const LookUp& look_up)
{
    using value = decltype(look_up(integer()));
    const integer erasure = hn::Set(int_tag(), p.cells.n_points);
    const int n = p.n_tx;
    const tile own = t;
    value values[most_tile_values / lanes];
    value* out = values;
    for (int g = 0; g < n_groups(own); ++g) {
        const std::int32_t* in = cells + (group_at(own, g).carrier - own.first_carrier);
        for (int antenna = 0; antenna < n; ++antenna, in += stride) {
            const integer cell = hn::LoadU(int_tag(), in);
            *out++ = only(hn::RebindMask(tag(), hn::Lt(cell, erasure)), look_up(cell));
        }
    }
    store(to, t, n, { values, n * sizeof(value) });
}

// A grid's points and labels are looked up an axis at a time, where the vectors are wide enough
// for that to pay. Either way, the points are the caller's own values, bit for bit.
HWY_NOINLINE void write_cells(const plan& p,
                              const tile& t,
                              const std::int32_t* cells,
                              std::ptrdiff_t stride,
                              const detector_output& output)
{
    const alphabet& a = *p.streams.outer;
    bool symbols_done = !output.symbols;
    bool indices_done = !output.indices;
#if HWY_TARGET == HWY_AVX3
    const integer last_cell = hn::Set(int_tag(), a.n_points - 1);
    const integer last_row = hn::Set(int_tag(), a.rows - 1);
    const integer row_bits = hn::Set(int_tag(), a.row_bits);
    // The real level's entry of one table and the imaginary level's of the other.
    const auto by_levels = [&](real of_real, real of_imag, integer cell) VBLAST_INLINED {
        return cplx{ hn::TableLookupLanes(
                         of_real, hn::IndicesFromVec(tag(), hn::And(cell, last_cell) >> row_bits)),
                     hn::TableLookupLanes(of_imag,
                                          hn::IndicesFromVec(tag(), hn::And(cell, last_row))) };
    };
    if (output.symbols && a.has_level_values) {
        const real of_real = hn::LoadU(tag(), a.level_values[0]);
        const real of_imag = hn::LoadU(tag(), a.level_values[1]);
        store_from_registers(p, t, cells, stride, output.symbols, [&](integer cell) VBLAST_INLINED {
            return by_levels(of_real, of_imag, cell);
        });
        symbols_done = true;
    }
    if (output.indices && a.row_bits >= 0) {
        const auto labels = [&](int axis) VBLAST_INLINED {
            const hn::Rebind<std::uint8_t, tag> bytes;
            return hn::BitCast(tag(),
                               hn::PromoteTo(int_tag(), hn::LoadU(bytes, a.level_labels[axis])));
        };
        const real of_real = labels(0);
        const real of_imag = labels(1);
        store_from_registers(p, t, cells, stride, output.indices, [&](integer cell) VBLAST_INLINED {
            const cplx parts = by_levels(of_real, of_imag, cell);
            return hn::Xor(parts.re, parts.im);
        });
        indices_done = true;
    }
#endif
    for (int antenna = 0; antenna < p.n_tx; ++antenna, cells += stride) {
        if (!symbols_done) {
            store_looked_up(output.symbols, t, antenna, a.point_of_cell.data(), cells);
        }
        if (!indices_done) {
            store_looked_up(output.indices, t, antenna, a.label_of_cell.data(), cells);
        }
    }
}

// Leaves the estimates in antenna order.
template <class Size>
HWY_NOINLINE void
write_points(const plan& p, Size n, const tile& t, layers<Size>* v, const detector_output& output)
{
    const tile_factors<Size> k(p, t);
    const real erasure = all(p.cells.n_points);
    HWY_ALIGN tile_cells<Size> cells;
    for (int g = 0; g < k.count; ++g) {
        per_stream<Size, real> cell;
        for (int m = 0; m < n; ++m) {
            const mask finite = hn::Lt(norm(v[g].estimate[m]), infinity());
            v[g].kept[m] = hn::And(hn::And(v[g].received, finite), hn::Gt(k[g].unbias[m], zero()));
            cell[m] = select(v[g].kept[m], v[g].cell[m], erasure);
        }
        k[g].moves.undo(n, cell);
        const int offset = group_at(t, g).carrier - t.first_carrier;
        for (int m = 0; m < n; ++m) {
            hn::StoreU(to_integer(cell[m]), int_tag(), &cells[assumed_antenna(n, m)][offset]);
        }
    }
    for (int g = 0; g < k.count && output.estimates; ++g) {
        per_stream<Size, cplx> estimate;
        for (int m = 0; m < n; ++m) {
            estimate[m] = only(v[g].kept[m], v[g].estimate[m]);
        }
        by_antenna(k[g], n, estimate, v[g].estimate);
        for (int antenna = 0; p.streams.has_gains && antenna < n; ++antenna) {
            v[g].estimate[antenna] = mul(all(p.streams.gains[antenna]), v[g].estimate[antenna]);
        }
    }
    if (output.estimates) {
        store(output.estimates, t, n, { v, v[0].estimate });
    }
    write_cells(p, t, cells[0], Size::tile_carriers, output);
}

// Follows write_points, which tells what is kept.
template <class Size>
HWY_NOINLINE void write_llrs(const plan& p,
                             Size n,
                             const tile& t,
                             const layers<Size>* v,
                             const layer_llrs<Size>* llr,
                             const view<float>& to)
{
    const tile_factors<Size> k(p, t);
    const int n_bits = p.cells.n_bits;
    per_group<Size, real[Size::capacity * max_bits]> out; // [antenna][bit], with no gaps
    for (int g = 0; g < k.count; ++g) {
        per_stream<Size, real> limit; // nothing is below that of an erased layer
        for (int m = 0; m < n; ++m) {
            limit[m] = only(v[g].kept[m], infinity());
        }
        for (int b = 0; b < n_bits; ++b) {
            per_stream<Size, real> values;
            for (int m = 0; m < n; ++m) {
                values[m] = only(hn::Lt(hn::Abs(llr[g][m][b]), limit[m]), llr[g][m][b]);
            }
            k[g].moves.undo(n, values);
            for (int m = 0; m < n; ++m) {
                out[g][assumed_antenna(n, m) * n_bits + b] = values[m];
            }
        }
    }
    store(to, t, n, { out, out[0] }, n_bits);
}
