// SPDX-License-Identifier: GPL-3.0-or-later
// Numbers that hold one carrier per lane. Like every file in this folder, this one is
// read once per instruction set, by kernel.cc, and so has no include guard.

using tag = hn::ScalableTag<float>;
using int_tag = hn::RebindToSigned<tag>;
using real = hn::Vec<tag>;
using integer = hn::Vec<int_tag>;
using mask = hn::Mask<tag>;

constexpr int lanes = static_cast<int>(hn::MaxLanes(tag()));
static_assert(lanes <= most_lanes);

HWY_INLINE real all(float value) { return hn::Set(tag(), value); }
HWY_INLINE real all(int value) { return all(static_cast<float>(value)); }
HWY_INLINE real zero() { return hn::Zero(tag()); }
HWY_INLINE real infinity() { return all(std::numeric_limits<float>::infinity()); }
HWY_INLINE real clamp(real x, real low, real high) { return hn::Min(hn::Max(x, low), high); }
HWY_INLINE bool none(mask m) { return hn::AllFalse(tag(), m); }

// For whole numbers from 0 to 2^23, which spares the range checks of a conversion.
HWY_INLINE real integer_bits(real x) { return hn::Xor(x + all(0x1p23F), all(0x1p23F)); }
HWY_INLINE integer to_integer(real x) { return hn::BitCast(int_tag(), integer_bits(x)); }

// 1 / sqrt(x), to about a unit in the last place. On x86 the processor's estimate and one step of
// Newton's method take a fraction of the time of a root and a division.
HWY_INLINE real inverse_root(real x)
{
#if HWY_ARCH_X86 && HWY_TARGET <= HWY_AVX2
    const real guess = hn::ApproximateReciprocalSqrt(x);
    const real residual = hn::NegMulAdd(x * guess, guess, all(1.0F));
    // AVX2's estimate has 12 bits, not 14, and needs the series' next term.
    const real slope =
        HWY_TARGET == HWY_AVX2 ? hn::MulAdd(all(0.375F), residual, all(0.5F)) : all(0.5F);
    return hn::MulAdd(guess * slope, residual, guess);
#else
    return all(1.0F) / hn::Sqrt(x);
#endif
}

// False for NaN.
HWY_INLINE mask between(real x, float low, float high)
{
    return hn::And(hn::Gt(x, all(low)), hn::Lt(x, all(high)));
}

struct cplx {
    real re;
    real im;
};

HWY_INLINE cplx all(std::complex<float> value) { return { all(value.real()), all(value.imag()) }; }
HWY_INLINE cplx czero() { return { zero(), zero() }; }
HWY_INLINE cplx conj(cplx a) { return { a.re, hn::Neg(a.im) }; }
HWY_INLINE cplx add(cplx a, cplx b) { return { a.re + b.re, a.im + b.im }; }
HWY_INLINE cplx sub(cplx a, cplx b) { return { a.re - b.re, a.im - b.im }; }
HWY_INLINE cplx mul(real s, cplx a) { return { s * a.re, s * a.im }; }
HWY_INLINE real norm(cplx a) { return hn::MulAdd(a.re, a.re, a.im * a.im); }

// sum + |a|^2
HWY_INLINE real add_norm(real sum, cplx a)
{
    return hn::MulAdd(a.re, a.re, hn::MulAdd(a.im, a.im, sum));
}

// sum + s a
HWY_INLINE cplx add_mul(cplx sum, real s, cplx a)
{
    return { hn::MulAdd(s, a.re, sum.re), hn::MulAdd(s, a.im, sum.im) };
}

// sum + a b
HWY_INLINE cplx add_mul(cplx sum, cplx a, cplx b)
{
    return { hn::NegMulAdd(a.im, b.im, hn::MulAdd(a.re, b.re, sum.re)),
             hn::MulAdd(a.im, b.re, hn::MulAdd(a.re, b.im, sum.im)) };
}

// sum - a b
HWY_INLINE cplx sub_mul(cplx sum, cplx a, cplx b)
{
    return { hn::MulAdd(a.im, b.im, hn::NegMulAdd(a.re, b.re, sum.re)),
             hn::NegMulAdd(a.im, b.re, hn::NegMulAdd(a.re, b.im, sum.im)) };
}

// sum + conj(a) b
HWY_INLINE cplx add_conj_mul(cplx sum, cplx a, cplx b)
{
    return { hn::MulAdd(a.im, b.im, hn::MulAdd(a.re, b.re, sum.re)),
             hn::NegMulAdd(a.im, b.re, hn::MulAdd(a.re, b.im, sum.im)) };
}

// conj(a) b, rounded as that sum is
HWY_INLINE cplx conj_mul(cplx a, cplx b)
{
    return { hn::MulAdd(a.im, b.im, a.re * b.re), hn::NegMulAdd(a.im, b.re, a.re * b.im) };
}

HWY_INLINE real select(mask m, real yes, real no) { return hn::IfThenElse(m, yes, no); }
HWY_INLINE cplx select(mask m, cplx yes, cplx no)
{
    return { select(m, yes.re, no.re), select(m, yes.im, no.im) };
}

// x where m holds and zero elsewhere, even if x is NaN there.
HWY_INLINE real only(mask m, real x) { return hn::IfThenElseZero(m, x); }
HWY_INLINE cplx only(mask m, cplx x) { return { only(m, x.re), only(m, x.im) }; }

template <class T>
HWY_INLINE void swap_where(mask m, T& a, T& b)
{
    const T old_a = a;
    a = select(m, b, a);
    b = select(m, old_a, b);
}

// Carriers times streams, in a tile of any size.
constexpr int most_tile_values = 512;

// A matrix size. Fixed > 0 is known when compiling, so that loops unroll; Fixed = 0 is
// known at run time only, and the same code serves it.
template <int Fixed, int Limit = max_n_tx>
struct size {
    static constexpr int capacity = Fixed > 0 ? Fixed : Limit;
    // Few enough that a tile's factors stay in the first-level cache.
    static constexpr int tile_carriers = capacity <= 2 ? 128 : capacity <= 4 ? 64 : 32;
    static_assert(capacity > max_n_tx || capacity * tile_carriers <= most_tile_values);
    int at_run_time;
    HWY_INLINE operator int() const { return Fixed > 0 ? Fixed : at_run_time; }
};

// One value per stream.
template <class Size, class T>
using per_stream = T[Size::capacity];

// One value per vector of a tile's carriers.
template <class Size, class T>
using per_group = T[Size::tile_carriers / lanes];

// Loops are written out up to these sizes: the larger for the steps that take most of
// the time, since it is slow to compile.
constexpr int small_size = 4;
constexpr int large_size = lanes >= 8 ? 8 : small_size;

// SSE4 and the portable target are fallbacks, and do without the special cases that only add speed.
constexpr bool has_special_cases = lanes >= 8 || (HWY_ARCH_ARM && lanes > 1);

#define VBLAST_INLINED __attribute__((always_inline)) HWY_ATTR

template <class Body, int... I>
HWY_INLINE void written_out(int count, const Body& body, std::integer_sequence<int, I...> /*all*/)
{
    ((I < count ? body(I) : void()), ...);
}

// for (int i = 0; i < count; ++i) body(i), written out for up to `Most` streams. Compilers
// do not unroll a loop that holds another of unknown length.
template <class Size, int Most = small_size, class Body>
HWY_INLINE void count_up(int count, const Body& body)
{
    if constexpr (Size::capacity > Most) {
        for (int i = 0; i < count; ++i) {
            body(i);
        }
    } else {
        written_out(count, body, std::make_integer_sequence<int, Size::capacity>());
    }
}

// Likewise, from count - 1 to 0.
template <class Size, int Most = small_size, class Body>
HWY_INLINE void count_down(int count, const Body& body)
{
    count_up<Size, Most>(count, [&](int i) VBLAST_INLINED { body(count - 1 - i); });
}

// body(n_rx), with a copy for small square arrays in which n_rx is a constant.
template <class Size, class Body>
HWY_INLINE void with_n_rx(Size n, int n_rx, const Body& body)
{
    if (Size::capacity <= small_size && n_rx == n) {
        body(n);
    } else {
        body(n_rx);
    }
}

// A real diagonal and the entries above it: a triangular or a Hermitian matrix.
template <class Size>
struct triangle {
    real diagonal[Size::capacity];
    cplx above[HWY_MAX(1, Size::capacity*(Size::capacity - 1) / 2)];

    // Along a row, the entry after that of column `col` lies `col` further on.
    static HWY_INLINE int index(int row, int col) { return (col * (col - 1) >> 1) + row; }

    HWY_INLINE cplx& operator()(int row, int col) { return above[index(row, col)]; }
    HWY_INLINE const cplx& operator()(int row, int col) const { return above[index(row, col)]; }

    HWY_INLINE cplx hermitian(int row, int col) const
    {
        if (row == col) {
            return { diagonal[row], zero() };
        }
        return row < col ? (*this)(row, col) : conj((*this)(col, row));
    }
};

// out = F^H v, for the leading n rows and columns of the triangular F.
template <class Size>
HWY_INLINE void adjoint_times(const triangle<Size>& f, int n, const cplx* v, cplx* out)
{
    for (int col = 0; col < n; ++col) {
        cplx sum = mul(f.diagonal[col], v[col]);
        for (int row = 0; row < col; ++row) {
            sum = add_conj_mul(sum, f(row, col), v[row]);
        }
        out[col] = sum;
    }
}

// v = F v, likewise.
template <class Size>
HWY_INLINE void times(const triangle<Size>& f, int n, cplx* v)
{
    for (int row = 0; row < n; ++row) {
        cplx sum = mul(f.diagonal[row], v[row]);
        for (std::ptrdiff_t col = row + 1, at = f.index(row, row + 1); col < n; at += col++) {
            sum = add_mul(sum, f.above[at], v[col]);
        }
        v[row] = sum;
    }
}

// out = F F^H v, which is R^-1 v by equations (4) and (8).
template <class Size>
HWY_INLINE void solve(const triangle<Size>& f, int n, const cplx* v, cplx* out)
{
    adjoint_times(f, n, v, out);
    times(f, n, out);
}

// The squared length of a row of the leading n columns of F: a diagonal entry of P.
template <class Size>
HWY_INLINE real row_length(const triangle<Size>& f, int n, int row)
{
    real sum = f.diagonal[row] * f.diagonal[row];
    for (std::ptrdiff_t col = row + 1, at = f.index(row, row + 1); col < n; at += col++) {
        sum = add_norm(sum, f.above[at]);
    }
    return sum;
}
