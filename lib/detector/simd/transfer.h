// SPDX-License-Identifier: GPL-3.0-or-later
// Moves values between the caller's arrays and the lanes.

using sample = std::complex<float>;

// The carriers in one vector.
struct group {
    int carrier;
    int count;
};

HWY_INLINE int n_groups(const tile& t) { return (t.n_carriers + lanes - 1) / lanes; }

// The last group overlaps the one before, so that only a tile shorter than a vector has
// spare lanes.
HWY_INLINE group group_at(const tile& t, int g)
{
    const int count = HWY_MIN(lanes, t.n_carriers);
    return { t.first_carrier + HWY_MIN(g * lanes, t.n_carriers - count), count };
}

HWY_INLINE const float* floats(const sample* p) { return reinterpret_cast<const float*>(p); }
HWY_INLINE float* floats(sample* p) { return reinterpret_cast<float*>(p); }

// Spare lanes repeat the last carrier, so that they ask for no work of their own.
HWY_NOINLINE void load_scattered(const sample* p, std::ptrdiff_t stride, int count, cplx& out)
{
    sample copy[lanes];
    for (int lane = 0; lane < lanes; ++lane) {
        copy[lane] = p[HWY_MIN(lane, count - 1) * stride];
    }
    hn::LoadInterleaved2(tag(), floats(copy), out.re, out.im);
}

HWY_INLINE void load(const sample* p, std::ptrdiff_t stride, int count, cplx& out)
{
    if (stride == 1 && count == lanes) {
        hn::LoadInterleaved2(tag(), floats(p), out.re, out.im);
    } else {
        load_scattered(p, stride, count, out);
    }
}

#if HWY_TARGET != HWY_SCALAR
// Fills each 128-bit block with two samples, from every fourth carrier.
template <class Tag>
HWY_INLINE hn::Vec<Tag> load_blocks(Tag d, const sample* p, std::ptrdiff_t stride)
{
    constexpr auto n = static_cast<std::ptrdiff_t>(hn::MaxLanes(Tag()));
    if constexpr (n == 4) {
        return hn::LoadU(d, floats(p));
    } else {
        const hn::Half<Tag> half;
        return hn::Combine(d, load_blocks(half, p + n / 2 * stride, stride),
                           load_blocks(half, p, stride));
    }
}

// Two neighbouring samples of each carrier, by a 4x4 transpose in every block.
HWY_INLINE void load_pair(const sample* p, std::ptrdiff_t stride, cplx& first, cplx& second)
{
    const tag d;
    const hn::Repartition<std::uint64_t, tag> wide;
    const real c0 = load_blocks(d, p, stride);
    const real c1 = load_blocks(d, p + stride, stride);
    const real c2 = load_blocks(d, p + 2 * stride, stride);
    const real c3 = load_blocks(d, p + 3 * stride, stride);
    const auto first01 = hn::BitCast(wide, hn::InterleaveLower(d, c0, c1));
    const auto first23 = hn::BitCast(wide, hn::InterleaveLower(d, c2, c3));
    const auto second01 = hn::BitCast(wide, hn::InterleaveUpper(d, c0, c1));
    const auto second23 = hn::BitCast(wide, hn::InterleaveUpper(d, c2, c3));
    first = { hn::BitCast(d, hn::InterleaveLower(wide, first01, first23)),
              hn::BitCast(d, hn::InterleaveUpper(wide, first01, first23)) };
    second = { hn::BitCast(d, hn::InterleaveLower(wide, second01, second23)),
               hn::BitCast(d, hn::InterleaveUpper(wide, second01, second23)) };
}
#endif

// n entries of each carrier, `entry_stride` apart, to out[0], out[step] and so on.
HWY_INLINE void load_entries(const sample* p,
                             std::ptrdiff_t carrier_stride,
                             std::ptrdiff_t entry_stride,
                             int count,
                             int n,
                             cplx* out,
                             int step = 1)
{
#if HWY_TARGET != HWY_SCALAR
    if (entry_stride == 1 && count == lanes && n > 1) {
        for (int entry = 0; entry < n; entry += 2) {
            const int pair = HWY_MIN(entry, n - 2);
            load_pair(p + pair, carrier_stride, out[pair * step], out[(pair + 1) * step]);
        }
        return;
    }
#endif
    for (int entry = 0; entry < n; ++entry) {
        load(p + entry * entry_stride, carrier_stride, count, out[entry * step]);
    }
}

template <class T>
HWY_INLINE bool antennas_adjoin(const view<T>& v, int n_antennas)
{
    for (int a = 1; a < n_antennas; ++a) {
        if (v.antenna[a] != v.antenna[a - 1] + 1) {
            return false;
        }
    }
    return true;
}

HWY_INLINE void load_received(const view<const sample>& y,
                              bool adjoining,
                              std::ptrdiff_t symbol,
                              group g,
                              int n_rx,
                              cplx* out)
{
    if (adjoining) {
        load_entries(y.at(symbol, g.carrier, 0), y.carrier_stride, 1, g.count, n_rx, out);
        return;
    }
    for (int rx = 0; rx < n_rx; ++rx) {
        load(y.at(symbol, g.carrier, rx), y.carrier_stride, g.count, out[rx]);
    }
}

// Copies `Bytes` from source(lane) for each carrier of a group.
template <std::size_t Bytes, class T, class Source>
HWY_INLINE void scatter(T* p, std::ptrdiff_t stride, int count, const Source& source)
{
    if (count == lanes) { // the same loop with a fixed length, which unrolls
        for (int lane = 0; lane < lanes; ++lane, p += stride) {
            std::memcpy(static_cast<void*>(p), source(lane), Bytes);
        }
    } else {
        for (int lane = 0; lane < count; ++lane, p += stride) {
            std::memcpy(static_cast<void*>(p), source(lane), Bytes);
        }
    }
}

// A vector in each of a tile's groups, and perhaps more behind it.
struct column {
    template <class PerGroup, class T>
    HWY_INLINE column(const PerGroup* /*groups*/, const T& in_first_group)
        : first(reinterpret_cast<const std::byte*>(&in_first_group)), stride(sizeof(PerGroup))
    {
    }

    HWY_INLINE const real* operator[](int g) const
    {
        return reinterpret_cast<const real*>(first + g * stride);
    }

    const std::byte* first;
    std::size_t stride;
};

template <int Width>
HWY_INLINE void interleave(const real* v, float* out)
{
    if constexpr (Width == 4) {
        hn::StoreInterleaved4(v[0], v[1], v[2], v[3], tag(), out);
    } else if constexpr (Width == 2) {
        hn::StoreInterleaved2(v[0], v[1], tag(), out);
    } else {
        hn::StoreU(v[0], tag(), out);
    }
}

template <int Width>
HWY_INLINE void store_side_by_side(float* p, std::ptrdiff_t stride, tile t, column values, int at)
{
    for (int g = 0; g < n_groups(t); ++g) {
        const group carriers = group_at(t, g);
        float* out = p + carriers.carrier * stride + at;
        if (Width > 1 && stride == Width && carriers.count == lanes) {
            interleave<Width>(values[g] + at, out);
        } else {
            HWY_ALIGN float copy[Width * lanes];
            interleave<Width>(values[g] + at, copy);
            scatter<Width * sizeof(float)>(out, stride, carriers.count,
                                           [&](int lane) { return &copy[Width * lane]; });
        }
    }
}

// Writes `depth` vectors of each group, a carrier's values side by side.
HWY_NOINLINE void
store_words(float* p, std::ptrdiff_t stride, const tile& t, column values, int depth)
{
    int at = 0;
    for (; at + 4 <= depth; at += 4) {
        store_side_by_side<4>(p, stride, t, values, at);
    }
    if (at + 2 <= depth) {
        store_side_by_side<2>(p, stride, t, values, at);
        at += 2;
    }
    if (at < depth) {
        store_side_by_side<1>(p, stride, t, values, at);
    }
}

// Writes a tile's value for each antenna: the bits of one vector, or of two if complex.
template <class T>
HWY_NOINLINE void store(const view<T>& to, const tile& t, int n_antennas, column values)
{
    constexpr int words = std::is_same_v<T, sample> ? 2 : 1;
    const int together = antennas_adjoin(to, n_antennas) ? n_antennas : 1;
    for (int a = 0; a < n_antennas; a += together, values.first += words * sizeof(real)) {
        store_words(reinterpret_cast<float*>(to.at(t.symbol, 0, a)), to.carrier_stride * words, t,
                    values, together * words);
    }
}

// Writes table[index] for each carrier of a tile. Looking points up returns the caller's
// own values, bit for bit.
template <class T>
HWY_NOINLINE void store_looked_up(
    const view<T>& to, const tile& t, int antenna, const T* table, const std::int32_t* index)
{
    T* p = to.at(t.symbol, t.first_carrier, antenna);
    const std::ptrdiff_t stride = to.carrier_stride;
    const int count = t.n_carriers;
#pragma GCC unroll 8
    for (int c = 0; c < count; ++c, p += stride) {
        std::memcpy(static_cast<void*>(p), &table[index[c]], sizeof(T));
    }
}
