// SPDX-License-Identifier: GPL-3.0-or-later
// exp and log for the demapper, to about 2e-7. They are shorter than a library's because
// their arguments need no checks.

// For x <= 0. Stops at exp(least), which callers keep clear of the denormal numbers.
HWY_INLINE real exp_of_negative(real x, float least)
{
    const real log2_e = all(1.44269504F);
    const real rounder = all(12582912.0F); // 1.5 * 2^23: a sum's low bits hold its integer part
    const real bounded = hn::Max(x, all(least));
    const real shifted = hn::MulAdd(bounded, log2_e, rounder);
    const real f = hn::MulAdd(bounded, log2_e, rounder - shifted);
    // A least-squares fit to 2^f for |f| <= 1/2.
    const real f2 = f * f;
    const real high = hn::MulAdd(all(1.32186725e-3F), f, all(9.67169794e-3F));
    const real middle = hn::MulAdd(all(5.55089295e-2F), f, all(0.240222380F));
    const real low = hn::MulAdd(all(0.693146856F), f, all(1.0F));
    const real power = hn::MulAdd(hn::MulAdd(high, f2, middle), f2, low);
    const integer exponent = hn::ShiftLeft<23>(hn::BitCast(int_tag(), shifted));
    return hn::BitCast(tag(), hn::BitCast(int_tag(), power) + exponent);
}

// log(a / b) for a ratio from 1/2 to 2, by a fit to 2 atanh((a - b) / (a + b)).
HWY_INLINE real log_of_near_ratio(real a, real b)
{
    const real s = (a - b) / (a + b);
    const real s2 = s * s;
    const real high = hn::MulAdd(all(0.342224538F), s2, all(0.395900596F));
    const real low = hn::MulAdd(all(0.666759780F), s2, all(1.99999967F));
    return s * hn::MulAdd(high, s2 * s2, low);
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
