// SPDX-License-Identifier: GPL-3.0-or-later
// Hard detection with a channel estimate that serves one received vector, at 2x2 and 4x4.
// The steps are those of factor_tile and detect_tile, and give the same bits. They come in the
// paper's order, N2 to N6 for each layer, so that what one leaves in registers the next can use.

template <class Size>
void detect_single_use_tile(const plan& p,
                            const tile& whole,
                            const channel_view& channel,
                            const float* noise_var,
                            const view<const sample>& y,
                            const detector_output& output,
                            const channel_report& report)
{
    const Size n{ p.n_tx };
    const tile t = whole; // these are copies, which no store can change
    const channel_view taps = channel;
    const tile_factors<Size> k(p, t);
    const bool adjoining = antennas_adjoin(y, n);
    const real alpha_per_noise = all(p.zero_forcing ? 0.0F : p.cells.inverse_power);
    per_group<Size, layers<Size>> v;
    const auto start = [&](const auto& load_h_and_x) VBLAST_INLINED {
        for (int g = 0; g < k.count; ++g) {
            k.ahead->fetch(lines_of(HWY_MAX(4, n * n / 2)));
            const group carriers = group_at(t, g);
            cplx h[Size::capacity * Size::capacity];
            per_stream<Size, cplx> x;
            load_h_and_x(carriers, h, x);
            n1b_gram(h, n, n, k[g].r);
            per_stream<Size, cplx> z;
            n1d_match(h, x, n, n, z);
            v[g].received = holds_signal(n, z);
            for (int m = 0; m < n; ++m) {
                v[g].z[m] = z[m];
            }
            k[g].noise_var = hn::LoadU(tag(), noise_var + carriers.carrier);
        }
    };
    if (n == 2 && taps.carrier_stride == 4 && taps.entry_stride == 1 && adjoining &&
        y.carrier_stride == 2 && t.n_carriers >= lanes) {
        // With the layout known, so few values never leave the registers.
        const channel_view packed = { taps.data + t.symbol * taps.symbol_stride, 0, 4, 1 };
        const sample* first_x = y.at(t.symbol, 0, 0);
        start([&](group carriers, cplx* h, cplx* x) VBLAST_INLINED {
            n1a_load_permuted(packed, 0, { carriers.carrier, lanes }, n, n, h);
            load_entries(first_x + 2 * std::ptrdiff_t{ carriers.carrier }, 2, 1, lanes, n, x);
        });
    } else {
        start([&](group carriers, cplx* h, cplx* x) VBLAST_INLINED {
            n1a_load_permuted(taps, t.symbol, carriers, n, n, h);
            load_received(y, adjoining, t.symbol, carriers, n, x);
        });
    }
    count_up<Size>(n, [&](int m) VBLAST_INLINED {
        for (int g = 0; g < k.count; ++g) {
            if (m == 0) {
                k[g].usable = is_usable(k[g].r, n);
                n1b_loading(k[g].r, n, k[g].noise_var * alpha_per_noise, k[g].loading);
            }
            n1c_add_column(k[g].r, k[g].loading[m], m, k[g].f);
            if (m == n - 1) {
                k[g].find_next(m);
            }
            if (n > 2 && m > 0) {
                k.ahead->fetch(lines_of(n));
            }
        }
    });
    const grid_slicer slicer(p);
    count_down<Size>(n, [&](int m) VBLAST_INLINED {
        for (int g = 0; g < k.count; ++g) {
            factors<Size>& own = k[g];
            if (m > 0) {
                own.moves.moved[m] = true; // asking would cost more than it saves
                per_stream<Size, mask> swaps;
                own.moves.list_swaps(m, swaps);
                n3_rotate<small_size>(own.f, 0, m, swaps);
                n2_permute<small_size>(own.r, 0, m, swaps);
                move_last(own.loading, 0, m, swaps);
                move_last(v[g].z, 0, m, swaps);
            }
            own.unbias_layer(m);
            if (m > 0) {
                own.find_next(m - 1);
            }
            detect_layer(slicer, own, m, v[g].z, v[g]);
            if (n > 2 && m > 0) {
                k.ahead->fetch(lines_of(n));
            }
        }
    });
    if (report.sinr || report.order) {
        write_report(p, n, t, report);
    }
    write_points(p, n, t, v, output);
}
