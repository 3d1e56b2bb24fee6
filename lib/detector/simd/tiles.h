// SPDX-License-Identifier: GPL-3.0-or-later
// The kernel's entry points: each takes a tile through its steps, a group at a time.

HWY_INLINE group group_at(const tile& t, int offset)
{
    return { t.symbol, t.first_carrier + offset, HWY_MIN(lanes, t.n_carriers - offset) };
}

template <class Size>
void factor_tile(const plan& p,
                 const tile& t,
                 const channel_view& channel,
                 const float* noise_var,
                 const channel_report& report,
                 std::byte* scratch)
{
    const Size n{ p.n_tx };
    const std::size_t stride = factors<Size>::bytes(p);
    std::byte* memory = t.factors;
    for (int offset = 0; offset < t.n_carriers; offset += lanes, memory += stride) {
        const group g = group_at(t, offset);
        auto& k = *reinterpret_cast<factors<Size>*>(memory);
        k.noise_var = hn::LoadU(tag(), noise_var + g.carrier);
        factor(p, n, g, channel, reinterpret_cast<whitening_scratch*>(scratch), k);
        if (report.sinr || report.order) {
            write_report(p, n, g, k, report);
        }
    }
}

// False where the received vector is all zero, or holds a NaN or an infinity.
template <class Size>
HWY_INLINE mask holds_signal(Size n, const cplx* z)
{
    real sum = hn::Abs(z[0].re) + hn::Abs(z[0].im);
    for (int m = 1; m < n; ++m) {
        sum = sum + (hn::Abs(z[m].re) + hn::Abs(z[m].im));
    }
    return between(sum, 0, std::numeric_limits<float>::max());
}

template <class Size>
HWY_INLINE void write_results(const plan& p,
                              const factors<Size>& k,
                              Size n,
                              group g,
                              const mask* kept,
                              layer_results<Size>& results,
                              const detector_output& output)
{
    if (output.estimates) {
        for (int m = 0; m < n; ++m) {
            results.estimate[m] = only(kept[m], results.estimate[m]);
        }
        k.moves.undo(n, results.estimate);
        for (int m = 0; m < n; ++m) {
            store(output.estimates, g, assumed_antenna(n, m), results.estimate[m]);
        }
    }
    for (int m = 0; m < n; ++m) {
        results.cell[m] = select(kept[m], results.cell[m], all(p.cells.n_points));
    }
    k.moves.undo(n, results.cell);
    for (int m = 0; m < n && output.symbols; ++m) {
        store_looked_up(output.symbols, g, assumed_antenna(n, m), p.cells.point_of_cell.data(),
                        results.cell[m]);
    }
    for (int m = 0; m < n && output.indices; ++m) {
        store_looked_up(output.indices, g, assumed_antenna(n, m), p.cells.label_of_cell.data(),
                        results.cell[m]);
    }
}

template <class Size>
HWY_INLINE void write_llrs(const plan& p,
                           const factors<Size>& k,
                           Size n,
                           group g,
                           const mask* kept,
                           const layer_llrs<Size>& llr,
                           const view<float>& to)
{
    for (int b = 0; b < p.cells.n_bits; ++b) {
        per_stream<Size, real> values;
        for (int m = 0; m < n; ++m) {
            values[m] = only(hn::And(kept[m], hn::IsFinite(llr[m][b])), llr[m][b]);
        }
        k.moves.undo(n, values);
        for (int m = 0; m < n; ++m) {
            store(to, g, assumed_antenna(n, m), values[m], b);
        }
    }
}

// `Plain` is hard output without a list: the paper's case, kept free of the others' code.
template <class Size, class Slicer, bool Plain>
void detect_tile(const plan& p,
                 const tile& t,
                 const view<const sample>& y,
                 const detector_output& output)
{
    const Size n{ p.n_tx };
    const Slicer slicer(p.cells);
    const bool adjoining = antennas_adjoin(y, p.n_rx);
    const std::size_t stride = factors<Size>::bytes(p);
    std::byte* memory = t.factors;
    for (int offset = 0; offset < t.n_carriers; offset += lanes, memory += stride) {
        const group g = group_at(t, offset);
        auto& k = *reinterpret_cast<factors<Size>*>(memory);
        cplx x[max_n_rx];
        load_received(y, adjoining, g, p.n_rx, x);
        per_stream<Size, cplx> z;
        n1d_match(k.filter(), x, p.n_rx, n, z);
        const mask received = holds_signal(n, z);
        k.moves.apply(n, z);

        layer_results<Size> results;
        layer_llrs<Size> llr;
        if (p.how == strategy::linear) {
            detect_linear(k, n, slicer, z, results);
            if constexpr (!Plain) {
                demap_linear(p, k, n, results, llr);
            }
        } else if constexpr (Plain) {
            n7_detect_layers(k, n, slicer, z, results);
        } else {
            if (p.how == strategy::successive || (p.soft && n > 2)) {
                cancel_softly(p, k, n, slicer, z, results, llr);
            }
            if (p.how == strategy::list) {
                detect_by_list(p, k, n, slicer, z, results, llr);
            }
        }

        per_stream<Size, mask> kept;
        for (int m = 0; m < n; ++m) {
            const mask finite = hn::Lt(norm(results.estimate[m]), infinity());
            kept[m] = hn::And(hn::And(received, finite), hn::Gt(k.unbias[m], zero()));
        }
        write_results(p, k, n, g, kept, results, output);
        if constexpr (!Plain) {
            if (output.llr) {
                write_llrs(p, k, n, g, kept, llr, output.llr);
            }
        }
    }
}

template <class Size, class Slicer>
kernel kernel_with(const plan& p)
{
    const bool plain = !p.soft && p.how != strategy::list;
    return { lanes, factors<Size>::bytes(p), p.noise_cov.empty() ? 0 : sizeof(whitening_scratch),
             &factor_tile<Size>,
             plain ? &detect_tile<Size, Slicer, true> : &detect_tile<Size, Slicer, false> };
}

// Common sizes get code of their own on a square grid. Other shapes spend their time in
// the slicer, and a target without vectors is only a fallback, so neither is worth it.
kernel kernel_for(const plan& p)
{
    if (p.cells.levels == 0) {
        return kernel_with<size<0>, nearest_slicer>(p);
    }
#if HWY_TARGET != HWY_SCALAR && HWY_TARGET != HWY_EMU128
    switch (p.n_tx) {
    case 1:
        return kernel_with<size<1>, grid_slicer>(p);
    case 2:
        return kernel_with<size<2>, grid_slicer>(p);
    case 3:
        return kernel_with<size<3>, grid_slicer>(p);
    case 4:
        return kernel_with<size<4>, grid_slicer>(p);
    case 8:
        return kernel_with<size<8>, grid_slicer>(p);
    default:
        break;
    }
#endif
    return kernel_with<size<0>, grid_slicer>(p);
}
