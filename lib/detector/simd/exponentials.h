// SPDX-License-Identifier: GPL-3.0-or-later
// exp and log for the demapper, to about 2e-7. They are shorter than a library's because
// their arguments need no checks.

// lowest + x (next + x (...))
template <class... Higher>
HWY_INLINE real polynomial(real x, float lowest, Higher... higher)
{
    if constexpr (sizeof...(higher) == 0) {
        return all(lowest);
    } else {
        return hn::MulAdd(polynomial(x, higher...), x, all(lowest));
    }
}

// For x <= 0. Stops at exp(least), which callers keep clear of the denormal numbers.
HWY_INLINE real exp_of_negative(real x, float least)
{
    const real log2_e = all(1.44269504F);
    const real bounded = hn::Max(x, all(least));
    const real rounder = all(12582912.0F); // 1.5 * 2^23: a sum's low bits hold its integer part
    const real shifted = hn::MulAdd(bounded, log2_e, rounder);
    const real f = hn::MulAdd(bounded, log2_e, rounder - shifted);
    // A least-squares fit to 2^f for |f| <= 1/2.
    const real power = polynomial(f, 1.0F, 0.693146856F, 0.240222380F, 5.55089295e-2F,
                                  9.67169794e-3F, 1.32186725e-3F);
    const integer exponent = hn::ShiftLeft<23>(hn::BitCast(int_tag(), shifted));
    return hn::BitCast(tag(), hn::BitCast(int_tag(), power) + exponent);
}

// log(a / b) for a ratio from 1/2 to 2, by a fit to 2 atanh((a - b) / (a + b)).
HWY_INLINE real log_of_near_ratio(real a, real b)
{
    const real s = (a - b) / (a + b);
    return s * polynomial(s * s, 1.99999967F, 0.666759780F, 0.395900596F, 0.342224538F);
}

// The same for a ratio from 1/3 to 3.
HWY_INLINE real log_of_wider_ratio(real a, real b)
{
    const real s = (a - b) / (a + b);
    return s *
           polynomial(s * s, 2.00000402F, 0.666358638F, 0.406554063F, 0.230075199F, 0.416248727F);
}

// log(1 - x) for x from 0 to 1/4, by a minimax fit.
HWY_INLINE real log_of_one_less(real x)
{
    return x *
           polynomial(x, -1.00000882F, -0.499520391F, -0.341715814F, -0.187643943F, -0.396799501F);
}

// log(a / b) for any positive, normal a and b.
HWY_INLINE real log_of_ratio(real a, real b)
{
    const integer a_bits = hn::BitCast(int_tag(), a);
    const integer octaves =
        hn::ShiftRight<23>(a_bits - hn::BitCast(int_tag(), b) + hn::Set(int_tag(), 1 << 22));
    const real near_b = hn::BitCast(tag(), a_bits - hn::ShiftLeft<23>(octaves));
    return hn::MulAdd(hn::ConvertTo(tag(), octaves), all(0.693147181F),
                      log_of_near_ratio(near_b, b));
}
