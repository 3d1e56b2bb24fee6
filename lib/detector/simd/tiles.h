// SPDX-License-Identifier: GPL-3.0-or-later
// The kernel's entry points: each takes a tile through its steps.

template <class Size>
void factor_tile(const plan& p,
                 const tile& t,
                 const channel_view& channel,
                 const float* noise_var,
                 const channel_report& report,
                 std::byte* scratch)
{
    const Size n{ p.n_tx };
    const tile_factors<Size> k(p, t);
    with_n_rx(n, p.n_rx, [&, channel, t](int n_rx) VBLAST_INLINED {
        for (int g = 0; g < k.count; ++g) {
            const group carriers = group_at(t, g);
            k[g].noise_var = hn::LoadU(tag(), noise_var + carriers.carrier);
            n1a_load_permuted(channel, t.symbol, carriers, n_rx, n, k[g].filter());
            if (HWY_UNLIKELY(p.streams.has_gains)) {
                scale_columns(p, k[g].filter());
            }
            // What factor_and_sort has too few steps to ask for.
            k.ahead->fetch(lines_of(n * (p.how == strategy::linear ? n_rx - n / 2 : n_rx - n)));
            form_gram(p, n, n_rx, carriers, reinterpret_cast<whitening_scratch*>(scratch), k[g]);
        }
    });

    auto* orders = reinterpret_cast<permutation<Size>*>(t.orders);
    if (p.start == order_source::fixed && n > 8) { // one group's factors fill the cache
        for (int g = 0; g < k.count; ++g) {
            factor_and_sort(p, n, k.just(g));
        }
    } else if (p.start == order_source::fixed) {
        factor_and_sort(p, n, k);
    } else if (p.start == order_source::previous) {
        factor_from_orders(p, n, k, orders);
    } else {
        for (int g = 0; g < k.count; ++g) { // each group waits for the order of the one before
            factor_from_orders(p, n, k.just(g), orders);
        }
    }

    for (int g = 0; g < k.count && p.how == strategy::list; ++g) {
        make_roots(p, n, k[g]);
    }
    if (report.sinr || report.order) {
        write_report(p, n, t, report);
    }
}

// N1-d, and the result put in layer order.
template <class Size>
HWY_NOINLINE void
match_tile(const plan& p, Size n, tile t, const view<const sample>& y, layers<Size>* v)
{
    const tile_factors<Size> k(p, t);
    const bool adjoining = antennas_adjoin(y, p.n_rx);
    with_n_rx(n, p.n_rx, [&](int n_rx) VBLAST_INLINED {
        for (int g = 0; g < k.count; ++g) {
            k.ahead->fetch(lines_of(n_rx));
            cplx x[max_n_rx];
            load_received(y, adjoining, t.symbol, group_at(t, g), n_rx, x);
            per_stream<Size, cplx> z;
            n1d_match(k[g].filter(), x, n_rx, n, z);
            v[g].received = holds_signal(n, z);
            if (p.sorts_columns) {
                k[g].moves.apply(n, z);
            }
            for (int m = 0; m < n; ++m) {
                v[g].z[m] = z[m];
            }
        }
    });
}

template <class Size, class Slicer>
void detect_tile(const plan& p,
                 const tile& t,
                 const view<const sample>& y,
                 const detector_output& output,
                 std::byte* scratch)
{
    const Size n{ p.n_tx };
    const tile_factors<Size> k(p, t);
    per_group<Size, layers<Size>> v;
    per_group<Size, layer_llrs<Size>> llr;
    auto* weighed = reinterpret_cast<weighed_point*>(scratch);
    match_tile(p, n, t, y, v);
    if constexpr (Slicer::takes_kinds) {
        find_kinds(p, k, n, v);
    }
    if (p.how == strategy::linear) {
        detect_linear<Slicer>(p, k, n, v);
        if (p.soft) {
            demap_linear(p, k, n, v, llr, weighed);
        }
    } else if (p.how == strategy::successive && !p.soft) {
        n7_detect_layers<Slicer>(p, k, n, v);
    } else if (p.soft && (p.how == strategy::successive || n > 2)) {
        cancel_softly<Slicer>(p, k, n, v, llr, weighed);
    }
    for (int g = 0; g < k.count && p.how == strategy::list; ++g) {
        detect_by_list<Slicer>(p, k[g], n, v[g], llr[g]);
    }
    write_points(p, n, t, v, output);
    if (output.llr) {
        write_llrs(p, n, t, v, llr, output.llr);
    }
}

template <class Size, class Slicer>
void detect_tile_with_prior(const plan& p,
                            const tile& t,
                            const view<const sample>& y,
                            const view<const float>& prior,
                            const detector_output& output,
                            std::byte* scratch)
{
    const Size n{ p.n_tx };
    const tile_factors<Size> k(p, t);
    per_group<Size, layers<Size>> v;
    per_group<Size, layer_llrs<Size>> llr;
    auto* weighed = reinterpret_cast<weighed_point*>(scratch);
    match_tile(p, n, t, y, v);
    if constexpr (Slicer::takes_kinds) {
        find_kinds(p, k, n, v);
    }
    prior_problem problem;
    for (int g = 0; g < k.count; ++g) {
        std::copy_n(v[g].z, static_cast<int>(n), problem.z);
        if (p.how == strategy::list) {
            cancel_softly<Slicer>(p, k.just(g), n, &v[g], &llr[g], weighed);
            for (int m = 0; m < n; ++m) {
                std::copy_n(llr[g][m], p.cells.n_bits, problem.extrinsic[m]);
            }
            detect_by_list<Slicer>(p, k[g], n, v[g], llr[g]);
            for (int i = 0; i < n * p.cells.n_bits; ++i) {
                real& gain = llr[g][i % n][i / n];
                gain = gain - problem.extrinsic[i % n][i / n];
            }
        }
        load_priors(p, prior, t.symbol, group_at(t, g), problem);
        apply_priors<Slicer>(p, k[g], n, problem, v[g], llr[g], weighed);
    }
    write_points(p, n, t, v, output);
    if (output.llr) {
        write_llrs(p, n, t, v, llr, output.llr);
    }
}

template <class Size, class Slicer>
kernel kernel_with(const plan& p)
{
    const std::size_t to_whiten = p.noise_cov.empty() ? 0 : sizeof(whitening_scratch);
    std::size_t to_demap = 0;
    for (const auto& kind : p.streams.kinds) {
        const std::size_t n_weighed = p.soft ? kind.cells->bit_groups[0].points.size() : 0;
        to_demap = HWY_MAX(to_demap, n_weighed * sizeof(weighed_point));
    }
    decltype(kernel::detect_single_use) single_use = nullptr;
    if constexpr (has_special_cases && (Size::capacity == 2 || Size::capacity == 4)) {
        const bool is_plain = p.noise_cov.empty() && p.kappa == 0 && !p.streams.has_gains;
        if (is_plain && !p.sorts_columns && p.n_rx == p.n_tx) {
            single_use = &detect_single_use_tile<Size>;
        }
    }
    return { lanes,
             Size::tile_carriers,
             factors<Size>::bytes(p),
             sizeof(permutation<Size>),
             HWY_MAX(to_whiten, to_demap),
             &factor_tile<Size>,
             &detect_tile<Size, Slicer>,
             &detect_tile_with_prior<Size, Slicer>,
             &fold_tile<Size>,
             &detect_folded_tile<Size>,
             single_use };
}

// Common sizes get code of their own on a grid. Other shapes and mixtures spend their time
// in the slicer, and a target without vectors is only a fallback, so neither is worth it.
// Nor are 16 streams, whose loops are long anyway.
kernel kernel_for(const plan& p)
{
    if (p.cells.levels == 0) {
        return kernel_with<size<0>, general_slicer>(p);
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
#if HWY_TARGET <= HWY_AVX2
    case 6:
        return kernel_with<size<6>, grid_slicer>(p);
#endif
    case 8:
        return kernel_with<size<8>, grid_slicer>(p);
    default:
        break;
    }
#endif
    return kernel_with<size<0>, grid_slicer>(p);
}
