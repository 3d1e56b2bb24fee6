// SPDX-License-Identifier: GPL-3.0-or-later
// What an estimate with Gaussian error says about the point that was sent, and its bits.

struct belief {
    cplx mean;
    real variance;
};

// Past this LLR the sum for a bit's unlikely value nears underflow, and is made again on
// a scale of its own.
constexpr float shared_scale_limit = 60;

// The least exponents of a weight: in sums, and where up to four weights are multiplied.
constexpr float least_exponent = -75;
constexpr float least_factor_exponent = -20;

// The demapper's scratch memory has one for each point of a bit group.
struct weighed_point {
    real distance; // squared
    real weight;
};

template <bool OneAxis>
HWY_INLINE real squared(cplx offset)
{
    return OneAxis ? offset.re * offset.re : norm(offset);
}

// The LLR of a bit that is 0 at the points `zeros` and 1 at the points `ones`.
HWY_INLINE real llr_of_halves(
    const weighed_point* weighed, const int* zeros, const int* ones, int n_each, real precision)
{
    real least[2] = { infinity(), infinity() };
    real sum[2] = { zero(), zero() };
    for (int k = 0; k < n_each; ++k) {
        least[0] = hn::Min(least[0], weighed[zeros[k]].distance);
        least[1] = hn::Min(least[1], weighed[ones[k]].distance);
        sum[0] = sum[0] + weighed[zeros[k]].weight;
        sum[1] = sum[1] + weighed[ones[k]].weight;
    }
    const real max_log = (least[0] - least[1]) * precision;
    const mask unlikely[2] = { hn::Gt(max_log, all(shared_scale_limit)),
                               hn::Lt(max_log, all(-shared_scale_limit)) };
    const mask rescaled = hn::Or(unlikely[0], unlikely[1]);
    if (!none(rescaled)) {
        const real own_least = hn::Max(least[0], least[1]);
        real own = zero();
        for (int k = 0; k < n_each; ++k) {
            const real distance =
                select(unlikely[0], weighed[zeros[k]].distance, weighed[ones[k]].distance);
            own = own + exp_of_negative((own_least - distance) * precision, least_exponent);
        }
        sum[0] = select(unlikely[0], own, sum[0]);
        sum[1] = select(unlikely[1], own, sum[1]);
    }
    return only(rescaled, max_log) + log_of_ratio(sum[1], sum[0]);
}

// Sums exp(-precision |x - point|^2) over any bit group. `OneAxis` drops the imaginary
// parts, which are then all zero.
template <bool OneAxis>
HWY_INLINE belief
demap_group(const bit_group& group, cplx x, real precision, real* llr, weighed_point* weighed)
{
    const int n_points = static_cast<int>(group.points.size());
    const sample* points = group.points.data();
    real nearest = infinity();
    for (int k = 0; k < n_points; ++k) {
        weighed[k].distance = squared<OneAxis>(sub(all(points[k]), x));
        nearest = hn::Min(nearest, weighed[k].distance);
    }
    real total = zero();
    cplx first_moment = czero();
    real second_moment = zero();
    for (int k = 0; k < n_points; ++k) {
        const real distance = weighed[k].distance;
        const real weight = exp_of_negative((nearest - distance) * precision, least_exponent);
        weighed[k].weight = weight;
        total = total + weight;
        first_moment = add_mul(first_moment, weight, sub(all(points[k]), x));
        second_moment = hn::MulAdd(weight, distance, second_moment);
    }
    const int* halves = group.halves.data();
    for (const int bit : group.bits) {
        llr[bit] = llr_of_halves(weighed, halves, halves + n_points / 2, n_points / 2, precision);
        halves += n_points;
    }
    const real share = all(1.0F) / total;
    const cplx shift = mul(share, first_moment);
    return { add(x, shift), hn::Max(second_moment * share - squared<OneAxis>(shift), zero()) };
}

// One layer of one group: what goes to the demapper, and what comes back.
struct soft_symbol {
    cplx estimate;
    real precision; // 1 over the estimate's complex error variance
    belief sent;
    real* llr;
    const real* kind; // read only if the streams' constellations differ
};

struct axis_belief {
    real mean;
    real variance;
};

HWY_INLINE real with_sign_of(real sign, real x) { return hn::Xor(x, hn::And(sign, all(-0.0F))); }

// What the closed forms need of a bit_group, in vectors that no store of an LLR can change.
struct closed_axis {
    HWY_INLINE explicit closed_axis(const bit_group& axis) : centre(all(axis.centre))
    {
        for (std::size_t b = 0; b < 3; ++b) {
            polarity[b] = all(axis.polarity[b]);
            bits[b] = b < axis.bits.size() ? axis.bits[b] : 0;
        }
    }

    real centre;
    real polarity[3];
    int bits[3];
};

// Levels at -1/2 and 1/2 steps from the centre. The LLR is linear in x.
template <bool Moments>
HWY_INLINE axis_belief
demap_two_levels(const closed_axis& axis, real step, real x, real precision, real* llr)
{
    const real for_upper = (x - axis.centre) * (precision * (step + step));
    llr[axis.bits[0]] = for_upper * axis.polarity[0];
    if constexpr (!Moments) {
        return { zero(), zero() };
    }
    const real odds = exp_of_negative(hn::Neg(hn::Abs(for_upper)), least_factor_exponent);
    const real shift = step * odds / (all(1.0F) + odds); // from the nearer level
    return { axis.centre + with_sign_of(for_upper, hn::MulSub(all(0.5F), step, shift)),
             shift * (step - shift) };
}

// Gray levels at -3/2, -1/2, 1/2 and 3/2 steps, mirrored so that x is positive. From the outer
// level on that side their weights are in the ratios q / e : 1 : e : e^2 q, where
// e = exp(-for_near_side) and q = exp(-fall). They are taken relative to the nearest level's, so
// no sum can underflow, and all follow from those of its two neighbours.
template <bool Moments>
HWY_INLINE axis_belief
demap_four_levels(const closed_axis& axis, real step, real x, real precision, real* llr)
{
    const real one = all(1.0F);
    const real offset = x - axis.centre;
    const real slope = precision * (step * all(-2.0F));
    const real rise = step * slope; // -fall
    const real for_far_side = hn::Abs(offset) * slope;
    const real for_inner = for_far_side - rise;
    const mask is_outer = hn::Lt(for_inner, zero());
    const real inward =
        exp_of_negative(select(is_outer, for_inner, for_far_side), least_factor_exponent);
    const real outward = // or q, for the outer level
        exp_of_negative(select(is_outer, rise, rise - for_far_side), least_factor_exponent);
    const real both = inward * outward;
    const real e = select(is_outer, both, inward);
    const real second = select(is_outer, inward, outward);
    const real eq = both * select(is_outer, outward, inward);
    const real near_side = one + second;
    const real far_side = one + eq; // over its inner level's weight

    const real side = log_of_near_ratio(near_side, far_side) -
                      select(is_outer, for_far_side + for_inner, for_far_side);
    const real ring = log_of_one_less(hn::NegMulAdd(e, e, e)) - for_inner;
    llr[axis.bits[0]] = with_sign_of(offset, side * axis.polarity[0]);
    llr[axis.bits[1]] = ring * axis.polarity[1];
    if constexpr (!Moments) {
        return { zero(), zero() };
    }

    // Moments about the nearest level, in steps towards the centre.
    const real first_far = select(is_outer, inward * both, inward);
    const real to_far = select(is_outer, all(2.0F), one);
    const real far_moment = hn::MulAdd(to_far, far_side, eq);
    const real moment =
        hn::MulAdd(first_far, far_moment, select(is_outer, second, hn::Neg(second)));
    const real squares = hn::MulAdd(first_far, hn::MulAdd(to_far, far_moment + eq, eq), second);
    const real share = step / hn::MulAdd(first_far, far_side, near_side);
    const real shift = share * moment;
    return { axis.centre + with_sign_of(offset, hn::MulSub(to_far - all(0.5F), step, shift)),
             hn::NegMulAdd(shift, shift, squares * share * step) };
}

// a b, but no less than an exponential would be, so that no later product is denormal.
HWY_INLINE real product_of_odds(real a, real b) { return hn::Max(a * b, all(2e-9F)); }

// Likewise at up to 7/2 steps. Of the near side's levels k and k + 1, the upper is the likelier by
// the LLR t[k], and a level's mirror image has e^(2 k + 1) times its weight. Each sum is taken
// relative to its own largest term, which keeps the ratios of the sums between 0.46 and 2.66.
template <bool Moments>
HWY_INLINE axis_belief
demap_eight_levels(const closed_axis& axis, real step, real x, real precision, real* llr)
{
    const real one = all(1.0F);
    const real offset = x - axis.centre;
    const real slope = precision * (step + step);
    const real fall = step * slope;
    const real for_near_side = hn::Abs(offset) * slope;
    real t[3];
    mask rises[3];
    real gain[3]; // the log of the pair's larger weight, over the lower level's
    real nearest = zero();
    real for_nearest = for_near_side; // against its inner neighbour
    for (int k = 0; k < 3; ++k) {
        t[k] = hn::NegMulAdd(all(k + 1), fall, for_near_side);
        rises[k] = hn::Gt(t[k], zero());
        gain[k] = hn::Max(t[k], zero());
        nearest = select(rises[k], all(k + 1), nearest);
        for_nearest = select(rises[k], t[k], for_nearest);
    }
    const real inward = exp_of_negative(hn::Neg(for_nearest), least_factor_exponent);
    const real outward =
        exp_of_negative(hn::IfThenZeroElse(rises[2], for_nearest) - fall, least_factor_exponent);
    // The lesser weight of a pair takes a factor q with each step from the nearest level.
    const real q = select(rises[2], outward, product_of_odds(inward, outward));
    real lower[3]; // the pair's weights
    real upper[3];
    real e = inward;
    real beyond_nearest = outward;
    for (int k = 0; k < 3; ++k) {
        lower[2 - k] = select(rises[2 - k], e, one);
        e = select(rises[2 - k], product_of_odds(e, q), e);
        upper[k] = select(rises[k], one, beyond_nearest);
        beyond_nearest = select(rises[k], beyond_nearest, product_of_odds(beyond_nearest, q));
    }
    const real e2 = hn::Max(e * e, all(1e-10F)); // no product may be denormal
    const real e3 = e * e2;
    const real both_sides[4] = { one + e, one + e3, hn::MulAdd(e3, e2, one),
                                 hn::MulAdd(e3 * e2, e2, one) };
    const real near[4] = { lower[0] * (lower[1] * lower[2]), upper[0] * (lower[1] * lower[2]),
                           (upper[0] * upper[1]) * lower[2], (upper[0] * upper[1]) * upper[2] };
    const real near_side = near[0] + near[1] + near[2] + near[3];
    const real falls[3] = { e * q, e * q * q,
                            hn::Max(e * q * q, all(1e-20F)) * q }; // on the far side
    const auto far_sum = [&](float a, float b, float c) VBLAST_INLINED {
        return hn::MulAdd(falls[1], hn::MulAdd(falls[2], all(c), all(b)), all(a));
    };
    const real far_side = hn::MulAdd(falls[0], far_sum(1, 1, 1), one);
    const auto pair = [&](real low, int i, real high, int j) VBLAST_INLINED {
        return hn::MulAdd(low, both_sides[i], high * both_sides[j]);
    };
    const auto cube = [](real v) VBLAST_INLINED { return v * v * v; };

    const real side =
        for_near_side + gain[0] + gain[1] + gain[2] + log_of_wider_ratio(near_side, far_side);
    const real outer =
        t[0] - gain[0] + t[1] + gain[2] +
        log_of_wider_ratio(pair(lower[2], 2, upper[2], 3), pair(lower[0], 0, upper[0], 1));
    const real ends = gain[1] + gain[1] - t[0] +
                      log_of_near_ratio(pair(cube(lower[1]), 0, cube(upper[1]), 3),
                                        pair(lower[1], 1, upper[1], 2));
    llr[axis.bits[0]] = with_sign_of(offset, side * axis.polarity[0]);
    llr[axis.bits[1]] = outer * axis.polarity[1];
    llr[axis.bits[2]] = ends * axis.polarity[2];
    if constexpr (!Moments) {
        return { zero(), zero() };
    }

    // Moments about the nearest level, in steps towards the centre.
    const real first_far = near[0] * e;
    const real to_far = nearest + one;
    const real beyond = falls[0] * far_sum(1, 2, 3);
    const real far_moment = hn::MulAdd(to_far, far_side, beyond);
    real moment = first_far * far_moment;
    real squares = first_far * hn::MulAdd(to_far, far_moment + beyond, falls[0] * far_sum(1, 4, 9));
    for (int k = 0; k < 4; ++k) {
        const real distance = nearest - all(k);
        moment = hn::MulAdd(near[k], distance, moment);
        squares = hn::MulAdd(near[k] * distance, distance, squares);
    }
    const real share = step / hn::MulAdd(first_far, far_side, near_side);
    const real shift = share * moment;
    return { axis.centre + with_sign_of(offset, hn::MulSub(nearest + all(0.5F), step, shift)),
             hn::NegMulAdd(shift, shift, squares * share * step) };
}

// An axis is one long chain of operations, more than a processor looks ahead. Left alone, GCC for
// x86 puts one axis after the other, and this has it interleave them.
#if HWY_COMPILER_GCC_ACTUAL && HWY_ARCH_X86 && HWY_TARGET <= HWY_AVX2
#define VBLAST_INTERLEAVED __attribute__((optimize("schedule-insns", "sched-pressure")))
#else
#define VBLAST_INTERLEAVED
#endif

// Fills in the LLRs, and `sent` too if `Moments`.
template <bool Moments>
VBLAST_INTERLEAVED HWY_NOINLINE void
demap(const alphabet& a, soft_symbol* symbols, int count, weighed_point* scratch)
{
    if (a.bit_groups.size() != 2) {
        for (soft_symbol* s = symbols; s < symbols + count; ++s) {
            s->sent =
                demap_group<false>(a.bit_groups[0], s->estimate, s->precision, s->llr, scratch);
        }
        return;
    }
    const real step = all(a.step);
    // Calls demap_axis(0 for the real axis or 1, x, precision, llr).
    const auto sweep = [&](const auto& demap_axis) VBLAST_INLINED {
        for (soft_symbol* s = symbols; s < symbols + count; ++s) {
            const real precision = s->precision;
            real* llr = s->llr;
            cplx x = s->estimate;
            axis_belief re = demap_axis(0, x.re, precision, llr);
            axis_belief im = demap_axis(1, x.im, precision, llr);
            if constexpr (Moments) {
                s->sent.mean.re = re.mean;
                s->sent.mean.im = im.mean;
                s->sent.variance = re.variance + im.variance;
            }
        }
    };
    const closed_axis axes[2] = { closed_axis(a.bit_groups[0]), closed_axis(a.bit_groups[1]) };
    const bool is_real = a.bit_groups[1].form == bit_group::one_level;
    const auto form = is_real || a.bit_groups[0].form == a.bit_groups[1].form ? a.bit_groups[0].form
                                                                              : bit_group::any;
    if (form == bit_group::two_levels) {
        sweep([&](int i, real x, real precision, real* llr) VBLAST_INLINED {
            return i == 1 && is_real ? axis_belief{ axes[i].centre, zero() }
                                     : demap_two_levels<Moments>(axes[i], step, x, precision, llr);
        });
    } else if (form == bit_group::four_gray_levels) {
        sweep([&](int i, real x, real precision, real* llr) VBLAST_INLINED {
            return demap_four_levels<Moments>(axes[i], step, x, precision, llr);
        });
    } else if (form == bit_group::eight_gray_levels) {
        sweep([&](int i, real x, real precision, real* llr) VBLAST_INLINED {
            return demap_eight_levels<Moments>(axes[i], step, x, precision, llr);
        });
    } else {
        sweep([&](int i, real x, real precision, real* llr) VBLAST_INLINED {
            const belief b =
                demap_group<true>(a.bit_groups[i], { x, zero() }, precision, llr, scratch);
            return axis_belief{ b.mean.re, b.variance };
        });
    }
}

#undef VBLAST_INTERLEAVED

// Calls demap_one(alphabet, symbol) for each constellation among a symbol's lanes, and keeps what
// it leaves in the lanes that have it. LLRs past a constellation's last bit are zero.
template <class Demap>
HWY_INLINE void demap_each_kind(const plan& p, soft_symbol& symbol, const Demap& demap_one)
{
    real llr[max_bits];
    soft_symbol trial = symbol;
    trial.llr = symbol.llr != nullptr ? llr : nullptr;
    trial.sent = symbol.sent = { czero(), zero() };
    for (int b = 0; b < p.cells.n_bits && symbol.llr != nullptr; ++b) {
        symbol.llr[b] = zero();
    }
    for_each_kind(p, *symbol.kind, [&](int index, mask own) VBLAST_INLINED {
        const alphabet& a = *p.streams.kinds[index].cells;
        demap_one(a, trial);
        symbol.sent.mean = select(own, trial.sent.mean, symbol.sent.mean);
        symbol.sent.variance = select(own, trial.sent.variance, symbol.sent.variance);
        for (int b = 0; b < a.n_bits && symbol.llr != nullptr; ++b) {
            symbol.llr[b] = select(own, llr[b], symbol.llr[b]);
        }
    });
}

// The same as demap, by each lane's own constellation.
template <bool Moments>
HWY_NOINLINE void
demap_streams(const plan& p, soft_symbol* symbols, int count, weighed_point* scratch)
{
    if (!p.streams.mixed()) {
        demap<Moments>(p.cells, symbols, count, scratch);
        return;
    }
    for (soft_symbol* s = symbols; s < symbols + count; ++s) {
        demap_each_kind(p, *s, [&](const alphabet& a, soft_symbol& trial) VBLAST_INLINED {
            demap<Moments>(a, &trial, 1, scratch);
        });
    }
}
