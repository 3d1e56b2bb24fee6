// SPDX-License-Identifier: GPL-3.0-or-later
// Soft detection with a decoder's LLRs as priors.
//
// The priors give each stream a mean m and a variance d^2 Es. With a = m + D u, what is left to
// detect is y - H m = (H D) u + w, which is the paper's problem for the channel H D. Its factor F
// comes from D G D by step N1-c, for each received vector.

using any_size = size<0>;

// Beyond this a bit is sure, and a posterior less its prior would be lost in rounding.
constexpr float surest_prior = 60;

// One group's received vectors, in layer order.
struct prior_problem {
    any_size n;
    triangle<any_size> gram;
    per_stream<any_size, cplx> z;
    per_stream<any_size, real> loading;
    real noise_var;
    const real* kind;
    layer_llrs<any_size> prior;
    per_stream<any_size, belief> believed; // by the priors alone
    per_stream<any_size, cplx> estimate;
    layer_llrs<any_size> extrinsic;
};

// The mean and variance of an axis's `N` levels.
template <int N>
HWY_INLINE axis_belief moments_of(const float* levels, const real* weight)
{
    real total = weight[0];
    real sum = weight[0] * all(levels[0]);
    for (int k = 1; k < N; ++k) {
        total = total + weight[k];
        sum = hn::MulAdd(weight[k], all(levels[k]), sum);
    }
    const real share = all(1.0F) / total;
    const real mean = share * sum;
    real squares = zero();
    for (int k = 0; k < N; ++k) {
        const real offset = all(levels[k]) - mean;
        squares = hn::MulAdd(weight[k] * offset, offset, squares);
    }
    return { mean, share * squares };
}

// What the priors alone say of an axis with `Bits` bits. A level's weight is a product over them.
template <int Bits>
HWY_INLINE axis_belief axis_by_priors(const bit_group& axis, const real* prior)
{
    real weight[1 << Bits];
    weight[0] = all(1.0F);
    count_up<size<Bits>>(Bits, [&](int done) VBLAST_INLINED {
        const real llr = prior[axis.bits[Bits - 1 - done]];
        const real odds = exp_of_negative(hn::Neg(hn::Abs(llr)), least_factor_exponent);
        const mask is_one = hn::Gt(llr, zero());
        for (int k = 0; k < 1 << done; ++k) {
            weight[(1 << done) + k] = weight[k] * select(is_one, all(1.0F), odds);
            weight[k] = weight[k] * select(is_one, odds, all(1.0F));
        }
    });
    return moments_of<1 << Bits>(axis.level_of_bits.data(), weight);
}

// The same with an estimate x. Writes the extrinsic LLRs, or returns the moments if `llr` is null.
template <int Bits>
HWY_INLINE axis_belief
axis_by_both(const bit_group& axis, real x, real precision, const real* prior, real* llr)
{
    constexpr int n_levels = 1 << Bits;
    real lead[n_levels]; // the log of a level's prior probability, over that of level 0
    lead[0] = zero();
    count_up<size<Bits>>(Bits, [&](int done) VBLAST_INLINED {
        for (int k = 0; k < 1 << done; ++k) {
            lead[(1 << done) + k] = lead[k] + prior[axis.bits[Bits - 1 - done]];
        }
    });
    weighed_point weighed[n_levels];
    real nearest = infinity();
    for (int k = 0; k < n_levels; ++k) {
        const real offset = all(axis.level_of_bits[k]) - x;
        weighed[k].distance = hn::MulSub(precision * offset, offset, lead[k]);
        nearest = hn::Min(nearest, weighed[k].distance);
    }
    real weight[n_levels];
    count_up<size<n_levels>, n_levels>(n_levels, [&](int k) VBLAST_INLINED {
        weighed[k].weight = weight[k] =
            exp_of_negative(nearest - weighed[k].distance, least_exponent);
    });
    if (llr == nullptr) {
        return moments_of<n_levels>(axis.level_of_bits.data(), weight);
    }
    count_up<size<Bits>>(Bits, [&](int b) VBLAST_INLINED {
        const int place = n_levels >> (b + 1);
        int zeros[n_levels / 2];
        int ones[n_levels / 2];
        for (int k = 0; k < n_levels / 2; ++k) {
            zeros[k] = k / place * 2 * place + k % place;
            ones[k] = zeros[k] + place;
        }
        llr[axis.bits[b]] =
            llr_of_halves(weighed, zeros, ones, n_levels / 2, all(1.0F)) - prior[axis.bits[b]];
    });
    return { zero(), zero() };
}

// demap_with_prior for square QAM with `Bits` bits on each axis, written out.
template <int Bits>
HWY_NOINLINE belief demap_square_with_prior(const alphabet& a,
                                            const soft_symbol& symbol,
                                            const real* prior)
{
    const bool has_estimate =
        symbol.llr != nullptr || !hn::AllTrue(tag(), hn::Eq(symbol.precision, zero()));
    axis_belief found[2];
#pragma GCC unroll 1
    for (int i = 0; i < 2; ++i) {
        const bit_group& axis = a.bit_groups[i];
        const real& x = i == 0 ? symbol.estimate.re : symbol.estimate.im;
        found[i] = has_estimate ? axis_by_both<Bits>(axis, x, symbol.precision, prior, symbol.llr)
                                : axis_by_priors<Bits>(axis, prior);
    }
    return { { found[0].mean, found[1].mean }, found[0].variance + found[1].variance };
}

// Weighs the points by an estimate and by the priors. Writes the extrinsic LLRs, or returns the
// moments if `llr` is null. With a precision of 0, the priors alone count.
HWY_NOINLINE belief demap_with_prior(const alphabet& a,
                                     const soft_symbol& symbol,
                                     const real* prior,
                                     weighed_point* weighed)
{
    const bool by_axis = a.bit_groups.size() == 2;
    if (has_special_cases && by_axis && a.n_points == 4) {
        return demap_square_with_prior<1>(a, symbol, prior);
    }
    if (has_special_cases && by_axis && a.n_points == 16) {
        return demap_square_with_prior<2>(a, symbol, prior);
    }
    if (has_special_cases && by_axis && a.n_points == 64) {
        return demap_square_with_prior<3>(a, symbol, prior);
    }
    belief found{ czero(), zero() };
    for (const bit_group& group : a.bit_groups) {
        const bool is_imaginary = &group != a.bit_groups.data();
        const cplx x = by_axis
                           ? cplx{ is_imaginary ? symbol.estimate.im : symbol.estimate.re, zero() }
                           : symbol.estimate;
        const int n_points = static_cast<int>(group.points.size());
        const int n_half = n_points / 2;
        for (int k = 0; k < n_points; ++k) {
            weighed[k].distance = symbol.precision * norm(sub(all(group.points[k]), x));
        }
        const int* ones = group.halves.data() + n_half;
        for (std::size_t b = 0; b < group.bits.size(); ++b) {
            for (int k = 0; k < n_half; ++k) {
                real& distance = weighed[ones[b * n_points + k]].distance;
                distance = distance - prior[group.bits[b]];
            }
        }
        real nearest = infinity();
        for (int k = 0; k < n_points; ++k) {
            nearest = hn::Min(nearest, weighed[k].distance);
        }
        real total = zero();
        cplx mean = czero();
        for (int k = 0; k < n_points; ++k) {
            weighed[k].weight = exp_of_negative(nearest - weighed[k].distance, least_exponent);
            total = total + weighed[k].weight;
            mean = add_mul(mean, weighed[k].weight, all(group.points[k]));
        }
        const real share = all(1.0F) / total;
        mean = mul(share, mean);
        for (int k = 0; k < n_points; ++k) {
            found.variance = hn::MulAdd(share * weighed[k].weight,
                                        norm(sub(all(group.points[k]), mean)), found.variance);
        }
        found.mean = is_imaginary ? cplx{ found.mean.re, mean.re } : mean;
        for (std::size_t b = 0; b < group.bits.size() && symbol.llr != nullptr; ++b) {
            const int* zeros = &group.halves[b * n_points];
            symbol.llr[group.bits[b]] =
                llr_of_halves(weighed, zeros, zeros + n_half, n_half, all(1.0F)) -
                prior[group.bits[b]];
        }
    }
    return found;
}

// The same for layer m, by each lane's own constellation.
HWY_NOINLINE belief demap_layer(const plan& p,
                                const prior_problem& problem,
                                int m,
                                const soft_symbol& symbol,
                                weighed_point* scratch)
{
    if (!p.streams.mixed()) {
        return demap_with_prior(p.cells, symbol, problem.prior[m], scratch);
    }
    soft_symbol own = symbol;
    own.kind = &problem.kind[m];
    demap_each_kind(p, own, [&](const alphabet& a, soft_symbol& trial) VBLAST_INLINED {
        trial.sent = demap_with_prior(a, trial, problem.prior[m], scratch);
    });
    return own.sent;
}

// The streams as the priors and the received vector leave them, in terms of u.
struct conditioned {
    factors<any_size> k;
    undetected<any_size> rest;
    per_stream<any_size, cplx> mean;
    per_stream<any_size, real> d;

    // The priors of the layer `ignored` are left out.
    HWY_NOINLINE conditioned(const plan& p, const prior_problem& problem, int ignored)
    {
        const any_size n = problem.n;
        for (int m = 0; m < n; ++m) {
            // A stream keeps a hundredth of the noise as doubt, or rounding would hide its gain.
            const real least =
                hn::Min(all(0.01F) * problem.loading[m] / problem.gram.diagonal[m], all(1.0F));
            const real share =
                hn::Max(problem.believed[m].variance * all(p.cells.inverse_power), least);
            d[m] = m == ignored ? all(1.0F) : hn::Sqrt(share);
            mean[m] = m == ignored ? czero() : problem.believed[m].mean;
            k.loading[m] = problem.loading[m];
        }
        k.noise_var = problem.noise_var;
        per_stream<any_size, cplx> z;
        for (int col = 0; col < n; ++col) {
            k.r.diagonal[col] = d[col] * d[col] * problem.gram.diagonal[col];
            cplx left = problem.z[col];
            for (int row = 0; row < n; ++row) {
                left = sub_mul(left, problem.gram.hermitian(col, row), mean[row]);
                if (row < col) {
                    k.r(row, col) = mul(d[row] * d[col], problem.gram(row, col));
                }
            }
            z[col] = mul(d[col], left);
        }
        n1c_inverse_cholesky(k.r, k.loading, n, k.f);
        solve(k.f, n, z, rest.x);
        error_covariance(k.f, n, rest.cov);
    }

    // Unbiased, and so free of the layer's own priors.
    HWY_INLINE soft_symbol estimate(const plan& p, int m, real* llr)
    {
        soft_symbol symbol;
        rest.estimate(p, k, m, symbol);
        symbol.estimate = add_mul(mean[m], d[m], symbol.estimate);
        symbol.precision = symbol.precision / (d[m] * d[m]);
        symbol.llr = llr;
        return symbol;
    }

    HWY_INLINE void cancel(int m, const belief& sent)
    {
        const real inverse = all(1.0F) / d[m];
        rest.cancel(m,
                    { mul(inverse, sub(sent.mean, mean[m])), sent.variance * inverse * inverse });
    }
};

// The linear methods cancel the other streams' means all at once. The successive ones go on to
// cancel the posteriors of the earlier layers. Those must not have heard of the layer in hand, or
// its LLRs would not be extrinsic, so each layer gets a run of its own.
HWY_NOINLINE void detect_by_priors(const plan& p, prior_problem& problem, weighed_point* scratch)
{
    const int n = problem.n;
    const soft_symbol nothing{ czero(), zero(), { czero(), zero() }, nullptr, nullptr };
    for (int m = 0; m < n; ++m) {
        problem.believed[m] = demap_layer(p, problem, m, nothing, scratch);
    }
    const auto conclude = [&](conditioned& streams, int m) VBLAST_INLINED {
        const soft_symbol symbol = streams.estimate(p, m, problem.extrinsic[m]);
        demap_layer(p, problem, m, symbol, scratch);
        problem.estimate[m] = symbol.estimate;
    };
    if (p.how == strategy::linear) {
        conditioned streams(p, problem, -1);
        for (int m = 0; m < n; ++m) {
            conclude(streams, m);
        }
        return;
    }
    for (int layer = 0; layer < n; ++layer) {
        conditioned streams(p, problem, layer);
        for (int m = n - 1; m > layer; --m) {
            streams.cancel(m, demap_layer(p, problem, m, streams.estimate(p, m, nullptr), scratch));
        }
        conclude(streams, layer);
    }
}

// By antenna in the fixed order. NaN says nothing.
HWY_NOINLINE void load_priors(const plan& p,
                              const view<const float>& prior,
                              std::ptrdiff_t symbol,
                              group g,
                              prior_problem& problem)
{
    const int n_bits = p.cells.n_bits;
    for (int m = 0; m < p.n_tx; ++m) {
        const float* first = prior.at(symbol, g.carrier, assumed_antenna(p.n_tx, m));
        real* values = problem.prior[m];
        if (n_bits % 2 == 0 && prior.carrier_stride % 2 == 0) { // two at a time, as samples are
            cplx pairs[max_bits / 2];
            load_entries(reinterpret_cast<const sample*>(first), prior.carrier_stride / 2, 1,
                         g.count, n_bits / 2, pairs);
            for (int b = 0; b < n_bits; b += 2) {
                values[b] = pairs[b / 2].re;
                values[b + 1] = pairs[b / 2].im;
            }
        } else {
            for (int b = 0; b < n_bits; ++b) {
                HWY_ALIGN float copy[lanes];
                for (int lane = 0; lane < lanes; ++lane) {
                    copy[lane] = first[HWY_MIN(lane, g.count - 1) * prior.carrier_stride + b];
                }
                values[b] = hn::Load(tag(), copy);
            }
        }
        for (int b = 0; b < n_bits; ++b) {
            values[b] = clamp(only(hn::Eq(values[b], values[b]), values[b]), all(-surest_prior),
                              all(surest_prior));
        }
    }
}

// On entry, `llr` holds what the list method adds to soft OSIC without priors, if that is the
// method. This counts as far as the other streams are still in doubt.
template <class Slicer, class Size>
HWY_NOINLINE void apply_priors(const plan& p,
                               const factors<Size>& k,
                               Size n,
                               prior_problem& problem,
                               layers<Size>& v,
                               layer_llrs<Size>& llr,
                               weighed_point* scratch)
{
    problem.n = { n };
    problem.noise_var = k.noise_var;
    problem.kind = v.kind;
    for (int b = 0; b < p.cells.n_bits; ++b) {
        per_stream<Size, real> values;
        for (int m = 0; m < n; ++m) {
            values[m] = problem.prior[m][b];
        }
        k.moves.apply(n, values);
        for (int m = 0; m < n; ++m) {
            problem.prior[m][b] = values[m];
        }
    }
    for (int col = 0; col < n; ++col) {
        problem.loading[col] = k.loading[col];
        problem.gram.diagonal[col] = k.r.diagonal[col];
        for (int row = 0; row < col; ++row) {
            problem.gram(row, col) = k.r(row, col);
        }
    }
    detect_by_priors(p, problem, scratch);

    const Slicer slicer(p);
    for (int m = 0; m < n; ++m) {
        real doubt = zero();
        for (int other = 0; other < n; ++other) {
            doubt = other == m ? doubt : doubt + problem.believed[other].variance;
        }
        doubt = hn::Min(doubt * all(p.cells.inverse_power / static_cast<float>(HWY_MAX(n - 1, 1))),
                        all(1.0F));
        v.estimate[m] = problem.estimate[m];
        v.cell[m] = slicer.n5_slice(problem.estimate[m], v.kind[m]).cell;
        for (int b = 0; b < p.cells.n_bits; ++b) {
            llr[m][b] = p.how == strategy::list
                            ? hn::MulAdd(doubt * doubt, llr[m][b], problem.extrinsic[m][b])
                            : problem.extrinsic[m][b];
        }
    }
}
