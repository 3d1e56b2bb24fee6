// SPDX-License-Identifier: GPL-3.0-or-later
// Vectors of complex samples. This file is read once per instruction set, inside its namespace.

namespace hn = hwy::HWY_NAMESPACE;

// A kernel is written once, for a `wide` of several samples and for a `single` in the tail.
struct single {
    gr_complex value;

    static constexpr int size = 1;
    static single load(const gr_complex* x) { return { *x }; }
    static single all(gr_complex x) { return { x }; }
    static single gather(const gr_complex* x, const int* places) { return { x[*places] }; }
    void store(gr_complex* x) const { *x = value; }
    gr_complex total() const { return value; }
    single spread_total() const { return *this; }
    gr_complex first() const { return value; }

    single operator+(single b) const { return { value + b.value }; }
    single operator-(single b) const { return { value - b.value }; }
    single operator*(single b) const { return { value * b.value }; }
    single times_conj(single b) const { return { value * std::conj(b.value) }; }
    single scaled(float factor) const { return { factor * value }; }
    single plus_scaled(single x, float factor) const { return { value + factor * x.value }; }
    single plus_by_real(single a, single b) const { return { value + a.value * b.value.real() }; }
    single plus_by_imag(single a, single b) const { return { value + a.value * b.value.imag() }; }
    single times_j() const { return { { -value.imag(), value.real() } }; }
    single squared_parts() const
    {
        return { { value.real() * value.real(), value.imag() * value.imag() } };
    }
};

#if HWY_TARGET == HWY_SCALAR
using wide = single;
#else
struct wide {
    using tag = hn::CappedTag<float, 8>;
    hn::Vec<tag> parts; // real, imaginary, real, ...

    static constexpr int size = static_cast<int>(hn::MaxLanes(tag())) / 2;
    static HWY_INLINE wide load(const gr_complex* x)
    {
        return { hn::LoadU(tag(), reinterpret_cast<const float*>(x)) };
    }
    static HWY_INLINE wide all(gr_complex x)
    {
        return { hn::OddEven(hn::Set(tag(), x.imag()), hn::Set(tag(), x.real())) };
    }
    static HWY_INLINE wide gather(const gr_complex* x, const int* places)
    {
        const hn::Full128<double> two;
        const auto pair = [&](int i) HWY_ATTR {
            double values[2];
            std::memcpy(&values[0], x + places[i], sizeof(double));
            std::memcpy(&values[1], x + places[i + 1], sizeof(double));
            return hn::BitCast(hn::Full128<float>(), hn::InterleaveLower(two, hn::Set(two, values[0]), hn::Set(two, values[1])));
        };
#if HWY_TARGET <= HWY_AVX2
        return { hn::Combine(tag(), pair(2), pair(0)) };
#else
        return { pair(0) };
#endif
    }
    HWY_INLINE void store(gr_complex* x) const
    {
        hn::StoreU(parts, tag(), reinterpret_cast<float*>(x));
    }
    HWY_INLINE gr_complex total() const
    {
        const hn::Full128<float> pair;
#if HWY_TARGET <= HWY_AVX2
        const auto two = hn::LowerHalf(pair, parts) + hn::UpperHalf(pair, parts);
#else
        const auto two = parts;
#endif
        const auto one = two + hn::Shuffle1032(two);
        return { hn::GetLane(one), hn::GetLane(hn::Reverse2(pair, one)) };
    }
    // The total in every place.
    HWY_INLINE wide spread_total() const
    {
        const auto two = size > 2 ? parts + hn::ConcatLowerUpper(tag(), parts, parts) : parts;
        return { two + hn::Shuffle1032(two) };
    }
    HWY_INLINE gr_complex first() const
    {
        return { hn::GetLane(parts), hn::GetLane(hn::Reverse2(tag(), parts)) };
    }

    HWY_INLINE wide operator+(wide b) const { return { parts + b.parts }; }
    HWY_INLINE wide operator-(wide b) const { return { parts - b.parts }; }
    HWY_INLINE wide operator*(wide b) const
    {
        return { hn::MulAdd(parts, hn::DupEven(b.parts), parts_times_j() * hn::DupOdd(b.parts)) };
    }
    HWY_INLINE wide times_conj(wide b) const
    {
        return { hn::MulSub(parts, hn::DupEven(b.parts), parts_times_j() * hn::DupOdd(b.parts)) };
    }
    HWY_INLINE wide scaled(float factor) const { return { parts * hn::Set(tag(), factor) }; }
    HWY_INLINE wide plus_scaled(wide x, float factor) const
    {
        return { hn::MulAdd(x.parts, hn::Set(tag(), factor), parts) };
    }
    HWY_INLINE wide plus_by_real(wide a, wide b) const
    {
        return { hn::MulAdd(a.parts, hn::DupEven(b.parts), parts) };
    }
    HWY_INLINE wide plus_by_imag(wide a, wide b) const
    {
        return { hn::MulAdd(a.parts, hn::DupOdd(b.parts), parts) };
    }
    HWY_INLINE wide times_j() const { return { parts_times_j() }; }
    HWY_INLINE wide squared_parts() const { return { parts * parts }; }
    HWY_INLINE hn::Vec<tag> parts_times_j() const
    {
        return hn::Xor(hn::Reverse2(tag(), parts), all({ -0.0F, 0.0F }).parts);
    }
};
#endif

// Calls step(i, zero) over 0 to n; the type of `zero` tells how many samples to take.
template <class Step>
HWY_INLINE void sweep(int n, const Step& step)
{
    const std::ptrdiff_t whole = n - n % wide::size;
#pragma GCC unroll 2
    for (std::ptrdiff_t i = 0; i < whole; i += wide::size) {
        step(i, wide::all(0));
    }
    for (std::ptrdiff_t i = whole; i < n; ++i) {
        step(i, single{});
    }
}

// Likewise, and adds up what the steps return.
template <class Step>
HWY_INLINE gr_complex sum_over(int n, const Step& step)
{
    const wide zero = wide::all(0);
    wide even = zero;
    wide odd = zero;
    std::ptrdiff_t i = 0;
    for (; i + 2 * wide::size <= n; i += 2 * wide::size) {
        even = even + step(i, zero);
        odd = odd + step(i + wide::size, zero);
    }
    if (i + wide::size <= n) {
        even = even + step(i, zero);
        i += wide::size;
    }
    gr_complex total = (even + odd).total();
    for (; i < n; ++i) {
        total += step(i, single{}).value;
    }
    return total;
}
