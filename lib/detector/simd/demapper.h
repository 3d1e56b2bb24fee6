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

HWY_INLINE int bit_of(std::int32_t label, int n_bits, int bit)
{
    return (label >> (n_bits - 1 - bit)) & 1;
}

template <bool OneAxis>
HWY_INLINE real squared(cplx offset)
{
    return OneAxis ? offset.re * offset.re : norm(offset);
}

// Sums exp(-precision |x - point|^2) over one bit group. `OneAxis` drops the imaginary
// parts, which are then all zero.
template <bool OneAxis>
HWY_NOINLINE belief
demap_group(const bit_group& points, int n_bits, const cplx& x, const real& precision, real* llr)
{
    const int n_points = static_cast<int>(points.points.size());
    const int n_own = static_cast<int>(points.bits.size());
    real least[max_bits][2];
    real sum[max_bits][2];
    for (int b = 0; b < n_own; ++b) {
        least[b][0] = least[b][1] = infinity();
        sum[b][0] = sum[b][1] = zero();
    }
    for (int k = 0; k < n_points; ++k) {
        const cplx offset = sub(all(points.points[k]), x);
        const real distance = squared<OneAxis>(offset);
        for (int b = 0; b < n_own; ++b) {
            real& slot = least[b][bit_of(points.labels[k], n_bits, points.bits[b])];
            slot = hn::Min(slot, distance);
        }
    }

    const real nearest = hn::Min(least[0][0], least[0][1]);
    cplx first_moment = czero();
    real second_moment = zero();
    for (int k = 0; k < n_points; ++k) {
        const cplx offset = sub(all(points.points[k]), x);
        const real distance = squared<OneAxis>(offset);
        const real weight = exp_of_negative((nearest - distance) * precision, least_exponent);
        first_moment = add_mul(first_moment, weight, offset);
        second_moment = hn::MulAdd(weight, distance, second_moment);
        for (int b = 0; b < n_own; ++b) {
            real& slot = sum[b][bit_of(points.labels[k], n_bits, points.bits[b])];
            slot = slot + weight;
        }
    }

    for (int b = 0; b < n_own; ++b) {
        const real max_log = (least[b][0] - least[b][1]) * precision;
        const mask rescaled = hn::Gt(hn::Abs(max_log), all(shared_scale_limit));
        real sums[2] = { sum[b][0], sum[b][1] };
        if (!none(rescaled)) {
            real own[2] = { zero(), zero() };
            for (int k = 0; k < n_points; ++k) {
                const int value = bit_of(points.labels[k], n_bits, points.bits[b]);
                const real distance = squared<OneAxis>(sub(all(points.points[k]), x));
                own[value] = own[value] + exp_of_negative((least[b][value] - distance) * precision,
                                                          least_exponent);
            }
            sums[0] = select(rescaled, own[0], sums[0]);
            sums[1] = select(rescaled, own[1], sums[1]);
        }
        llr[points.bits[b]] = only(rescaled, max_log) + log_of_ratio(sums[1], sums[0]);
    }
    const real share = all(1.0F) / (sum[0][0] + sum[0][1]);
    const cplx shift = mul(share, first_moment);
    const real spread = squared<OneAxis>(shift);
    return { add(x, shift), hn::Max(second_moment * share - spread, zero()) };
}

// One layer of one group: what goes to the demapper, and what comes back.
struct soft_symbol {
    cplx estimate;
    real precision; // 1 over the estimate's complex error variance
    belief sent;
    real* llr;
};

struct axis_belief {
    real mean;
    real variance;
};

HWY_INLINE real with_sign_of(real sign, real x) { return hn::Xor(x, hn::And(sign, all(-0.0F))); }

// Levels at -1/2 and 1/2 steps from the centre. The LLR is linear in x.
template <bool Moments>
HWY_INLINE axis_belief
demap_two_levels(const bit_group& axis, real step, real x, real precision, real* llr)
{
    const real centre = all(axis.centre);
    const real for_upper = (x - centre) * (precision * (step + step));
    llr[axis.bits[0]] = for_upper * all(axis.polarity[0]);
    if constexpr (!Moments) {
        return { zero(), zero() };
    }
    const real odds = exp_of_negative(hn::Neg(hn::Abs(for_upper)), least_factor_exponent);
    const real shift = step * odds / (all(1.0F) + odds); // from the nearer level
    return { centre + with_sign_of(for_upper, hn::MulSub(all(0.5F), step, shift)),
             shift * (step - shift) };
}

// Gray levels at -3/2, -1/2, 1/2 and 3/2 steps, mirrored so that x is positive. Their
// weights are outer e^3, inner e, inner and outer, of which the nearest has weight 1,
// so two exponentials are enough and no sum can underflow.
template <bool Moments>
HWY_INLINE axis_belief
demap_four_levels(const bit_group& axis, real step, real x, real precision, real* llr)
{
    const real one = all(1.0F);
    const real centre = all(axis.centre);
    const real offset = x - centre;
    const real slope = precision * (step + step);
    const real for_near_side = hn::Abs(offset) * slope;
    const real for_outer = hn::NegMulAdd(step, slope, for_near_side);
    const real e = exp_of_negative(hn::Neg(for_near_side), least_factor_exponent);
    const real second = exp_of_negative(hn::Neg(hn::Abs(for_outer)), least_factor_exponent);
    const mask is_outer = hn::Gt(for_outer, zero());
    const real inner = select(is_outer, second, one);
    const real outer_e2 = select(is_outer, one, second) * (e * e);
    const real near_side = one + second;
    const real far_side_over_e = inner + outer_e2;

    const real side = for_near_side + only(is_outer, for_outer) +
                      log_of_near_ratio(near_side * inner, far_side_over_e);
    const real ring = for_outer + log_of_near_ratio(hn::MulAdd(e, e, one - e), one);
    llr[axis.bits[0]] = with_sign_of(offset, side * all(axis.polarity[0]));
    llr[axis.bits[1]] = ring * all(axis.polarity[1]);
    if constexpr (!Moments) {
        return { zero(), zero() };
    }

    // Moments about the nearest level, in steps towards the centre.
    const real to_far_inner = one + only(is_outer, one);
    const real to_far_outer = to_far_inner + one;
    const real far_inner = to_far_inner * inner * e;
    const real far_outer = to_far_outer * outer_e2 * e;
    const real share = step / hn::MulAdd(far_side_over_e, e, near_side);
    const real shift = share * (select(is_outer, second, hn::Neg(second)) + far_inner + far_outer);
    const real squares =
        hn::MulAdd(far_outer, to_far_outer, hn::MulAdd(far_inner, to_far_inner, second));
    return { centre + with_sign_of(offset, hn::MulSub(to_far_inner - all(0.5F), step, shift)),
             hn::NegMulAdd(shift, shift, squares * share * step) };
}

template <bool Moments>
HWY_INLINE void demap_axis(const alphabet& a, bool imaginary, soft_symbol* symbols, int count)
{
    const bit_group& axis = a.bit_groups[imaginary ? 1 : 0];
    const real step = all(a.step);
    const auto sweep = [&](const auto& demap_one) VBLAST_INLINED {
        for (soft_symbol* s = symbols; s < symbols + count; ++s) {
            const axis_belief found = demap_one(imaginary ? s->estimate.im : s->estimate.re, *s);
            if constexpr (Moments) {
                (imaginary ? s->sent.mean.im : s->sent.mean.re) = found.mean;
                s->sent.variance = imaginary ? s->sent.variance + found.variance : found.variance;
            }
        }
    };
    if (axis.form == bit_group::one_level) {
        sweep([&](real, soft_symbol&) VBLAST_INLINED {
            return axis_belief{ all(axis.centre), zero() };
        });
    } else if (axis.form == bit_group::two_levels) {
        sweep([&](real x, soft_symbol& s) VBLAST_INLINED {
            return demap_two_levels<Moments>(axis, step, x, s.precision, s.llr);
        });
    } else if (axis.form == bit_group::four_gray_levels) {
        sweep([&](real x, soft_symbol& s) VBLAST_INLINED {
            return demap_four_levels<Moments>(axis, step, x, s.precision, s.llr);
        });
    } else {
        sweep([&](real x, soft_symbol& s) VBLAST_INLINED {
            const belief b = demap_group<true>(axis, a.n_bits, { x, zero() }, s.precision, s.llr);
            return axis_belief{ b.mean.re, b.variance };
        });
    }
}

// Fills in the LLRs, and `sent` too if `Moments`.
template <bool Moments>
HWY_NOINLINE void demap(const alphabet& a, soft_symbol* symbols, int count)
{
    if (a.bit_groups.size() == 2) {
        demap_axis<Moments>(a, false, symbols, count);
        demap_axis<Moments>(a, true, symbols, count);
        return;
    }
    for (soft_symbol* s = symbols; s < symbols + count; ++s) {
        s->sent = demap_group<false>(a.bit_groups[0], a.n_bits, s->estimate, s->precision, s->llr);
    }
}
