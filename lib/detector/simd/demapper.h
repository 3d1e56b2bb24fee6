// SPDX-License-Identifier: GPL-3.0-or-later
// What an estimate with Gaussian error says about the point that was sent, and its bits.

struct belief {
    cplx mean;
    real variance;
};

// Past this LLR the sum for a bit's unlikely value nears underflow, and is made again on
// a scale of its own.
constexpr float shared_scale_limit = 60;

// Stops short of the denormal numbers, which some processors handle slowly.
HWY_INLINE real exp_of_negative(real x) { return hn::Exp(tag(), clamp(x, all(-75.0F), zero())); }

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
HWY_INLINE belief
demap_group(const bit_group& points, int n_bits, cplx x, real precision, real* llr)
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
        const real weight = exp_of_negative((nearest - distance) * precision);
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
        real ratio = sum[b][1] / sum[b][0];
        if (!none(rescaled)) {
            real own[2] = { zero(), zero() };
            for (int k = 0; k < n_points; ++k) {
                const int value = bit_of(points.labels[k], n_bits, points.bits[b]);
                const real distance = squared<OneAxis>(sub(all(points.points[k]), x));
                own[value] = own[value] + exp_of_negative((least[b][value] - distance) * precision);
            }
            ratio = select(rescaled, own[1] / own[0], ratio);
        }
        llr[points.bits[b]] = only(rescaled, max_log) + hn::Log(tag(), ratio);
    }
    const real share = all(1.0F) / (sum[0][0] + sum[0][1]);
    const cplx shift = mul(share, first_moment);
    const real spread = squared<OneAxis>(shift);
    return { add(x, shift), hn::Max(second_moment * share - spread, zero()) };
}

// `precision` is 1 over the estimate's complex error variance.
HWY_NOINLINE belief demap(const alphabet& a, const cplx& x, const real& precision, real* llr)
{
    if (a.bit_groups.size() == 1) {
        return demap_group<false>(a.bit_groups[0], a.n_bits, x, precision, llr);
    }
    const belief i = demap_group<true>(a.bit_groups[0], a.n_bits, { x.re, zero() }, precision, llr);
    const belief q = demap_group<true>(a.bit_groups[1], a.n_bits, { x.im, zero() }, precision, llr);
    return { { i.mean.re, q.mean.re }, i.variance + q.variance };
}
