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

// The cache lines that this many samples of each of a group's carriers fill.
HWY_INLINE int lines_of(int n_samples) { return (n_samples * lanes + 7) / 8; }

HWY_INLINE const float* floats(const sample* p) { return reinterpret_cast<const float*>(p); }
HWY_INLINE float* floats(sample* p) { return reinterpret_cast<float*>(p); }

#if HWY_TARGET == HWY_AVX3
// AVX-512 takes any lanes of two vectors in one instruction, which beats transposing by blocks.

// Undoes the interleaving of `Depth` vectors, a power of two, by halving it again and again.
template <int Depth>
HWY_INLINE void deinterleave(real* v)
{
    for (int round = 1; round < Depth; round *= 2) {
        real next[Depth];
        for (int i = 0; i < Depth / 2; ++i) {
            next[i] = hn::ConcatEven(tag(), v[2 * i + 1], v[2 * i]);
            next[Depth / 2 + i] = hn::ConcatOdd(tag(), v[2 * i + 1], v[2 * i]);
        }
        for (int i = 0; i < Depth; ++i) {
            v[i] = next[i];
        }
    }
}

// `N` samples of each carrier with nothing between carriers, to out(0), out(1) and so on.
template <int N, class Out>
HWY_INLINE void load_dense(const sample* p, const Out& out)
{
    real v[2 * N];
    for (int i = 0; i < 2 * N; ++i) {
        v[i] = hn::LoadU(tag(), floats(p) + i * lanes);
    }
    deinterleave<2 * N>(v);
    for (int i = 0; i < N; ++i) {
        out(i) = { v[2 * i], v[2 * i + 1] };
    }
}

// Four neighbouring samples of each carrier, likewise.
template <class Out>
HWY_INLINE void load_four(const sample* p, std::ptrdiff_t stride, const Out& out)
{
    const hn::Half<tag> half;
    real v[8];
    for (int i = 0; i < 8; ++i, p += 2 * stride) {
        v[i] = hn::Combine(tag(), hn::LoadU(half, floats(p + stride)), hn::LoadU(half, floats(p)));
    }
    deinterleave<8>(v);
    for (int i = 0; i < 4; ++i) {
        out(i) = { v[2 * i], v[2 * i + 1] };
    }
}
#endif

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
#if HWY_TARGET == HWY_AVX3
        load_dense<1>(p, [&](int) VBLAST_INLINED -> cplx& { return out; });
#else
        hn::LoadInterleaved2(tag(), floats(p), out.re, out.im);
#endif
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

// The reverse, for four words of every fourth carrier.
template <class Tag>
HWY_INLINE void store_blocks(Tag d, hn::Vec<Tag> v, float* p, std::ptrdiff_t stride)
{
    constexpr auto n = static_cast<std::ptrdiff_t>(hn::MaxLanes(Tag()));
    if constexpr (n == 4) {
        hn::StoreU(v, d, p);
    } else {
        const hn::Half<Tag> half;
        store_blocks(half, hn::LowerHalf(half, v), p, stride);
        store_blocks(half, hn::UpperHalf(half, v), p + n / 2 * stride, stride);
    }
}

// A 4x4 transpose in every block.
HWY_INLINE void transpose(real& a, real& b, real& c, real& d)
{
    const hn::Repartition<std::uint64_t, tag> wide;
    const auto low_ab = hn::BitCast(wide, hn::InterleaveLower(tag(), a, b));
    const auto low_cd = hn::BitCast(wide, hn::InterleaveLower(tag(), c, d));
    const auto high_ab = hn::BitCast(wide, hn::InterleaveUpper(tag(), a, b));
    const auto high_cd = hn::BitCast(wide, hn::InterleaveUpper(tag(), c, d));
    a = hn::BitCast(tag(), hn::InterleaveLower(wide, low_ab, low_cd));
    b = hn::BitCast(tag(), hn::InterleaveUpper(wide, low_ab, low_cd));
    c = hn::BitCast(tag(), hn::InterleaveLower(wide, high_ab, high_cd));
    d = hn::BitCast(tag(), hn::InterleaveUpper(wide, high_ab, high_cd));
}

// Two neighbouring samples of each carrier.
HWY_INLINE void load_pair(const sample* p, std::ptrdiff_t stride, cplx& first, cplx& second)
{
    real a = load_blocks(tag(), p, stride);
    real b = load_blocks(tag(), p + stride, stride);
    real c = load_blocks(tag(), p + 2 * stride, stride);
    real d = load_blocks(tag(), p + 3 * stride, stride);
    transpose(a, b, c, d);
    first = { a, b };
    second = { c, d };
}

// Four neighbouring words of each carrier.
HWY_INLINE void store_four(const real* v, float* p, std::ptrdiff_t stride)
{
    real a = v[0];
    real b = v[1];
    real c = v[2];
    real d = v[3];
    transpose(a, b, c, d);
    store_blocks(tag(), a, p, stride);
    store_blocks(tag(), b, p + stride, stride);
    store_blocks(tag(), c, p + 2 * stride, stride);
    store_blocks(tag(), d, p + 3 * stride, stride);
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
#if HWY_TARGET == HWY_AVX3
    if (entry_stride == 1 && count == lanes && n >= 4) {
        for (int entry = 0; entry < n; entry += 4) {
            const int four = HWY_MIN(entry, n - 4);
            load_four(p + four, carrier_stride,
                      [&](int i) VBLAST_INLINED -> cplx& { return out[(four + i) * step]; });
        }
        return;
    }
    if (entry_stride == 1 && count == lanes && n == 2 && carrier_stride == 2) {
        load_dense<2>(p, [&](int i) VBLAST_INLINED -> cplx& { return out[i * step]; });
        return;
    }
#endif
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
HWY_INLINE bool antennas_adjoin(const view<T>& v, int n_antennas, int depth = 1)
{
    for (int a = 1; a < n_antennas; ++a) {
        if (v.antenna[a] != v.antenna[a - 1] + depth) {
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
    template <class PerGroup, class T, class = std::enable_if_t<!std::is_integral_v<T>>>
    HWY_INLINE column(const PerGroup* /*groups*/, const T& in_first_group)
        : column(static_cast<const void*>(&in_first_group), sizeof(PerGroup))
    {
    }

    HWY_INLINE column(const void* in_first_group, std::size_t group_bytes)
        : first(static_cast<const std::byte*>(in_first_group)), stride(group_bytes)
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
    if constexpr (Width == 2) {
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
        if (stride == Width && carriers.count == lanes) {
            interleave<Width>(values[g] + at, out);
        } else {
            HWY_ALIGN float copy[Width * lanes];
            interleave<Width>(values[g] + at, copy);
            scatter<Width * sizeof(float)>(out, stride, carriers.count,
                                           [&](int lane) { return &copy[Width * lane]; });
        }
    }
}

#if HWY_TARGET == HWY_AVX3
// `from` counts the lanes of `a` and then those of `b`. Highway 1.0 has no such operation.
HWY_INLINE real lanes_of_two(real a, real b, const std::array<std::int32_t, lanes>& from)
{
    return real{ _mm512_permutex2var_ps(a.raw, hn::LoadU(int_tag(), from.data()).raw, b.raw) };
}

// Vector `part` of `depth` interleaved vectors, as lanes of the first two. For a third, `merging`
// gives it as lanes of that result and of the third.
constexpr std::array<std::int32_t, lanes> interleaving(int depth, int part, bool merging)
{
    std::array<std::int32_t, lanes> from{};
    for (int lane = 0; lane < lanes; ++lane) {
        const int carrier = (part * lanes + lane) / depth;
        const int source = (part * lanes + lane) % depth;
        from[lane] = !merging ? source % 2 * lanes + carrier : source < 2 ? lane : lanes + carrier;
    }
    return from;
}

// v[0], v[Step] and so on, with each carrier's `Depth` values side by side.
template <int Depth, int Step = 1>
HWY_INLINE void interleaved(const real* v, real* out)
{
    if constexpr (Depth == 1) {
        out[0] = v[0];
    } else if constexpr (Depth == 3) {
        static constexpr std::array<std::int32_t, lanes> from[3][2] = {
            { interleaving(3, 0, false), interleaving(3, 0, true) },
            { interleaving(3, 1, false), interleaving(3, 1, true) },
            { interleaving(3, 2, false), interleaving(3, 2, true) }
        };
        for (int i = 0; i < 3; ++i) {
            out[i] = lanes_of_two(lanes_of_two(v[0], v[Step], from[i][0]), v[2 * Step], from[i][1]);
        }
    } else {
        static constexpr auto lower = interleaving(2, 0, false);
        static constexpr auto upper = interleaving(2, 1, false);
        real even[Depth / 2];
        real odd[Depth / 2];
        interleaved<Depth / 2, 2 * Step>(v, even);
        interleaved<Depth / 2, 2 * Step>(v + Step, odd);
        for (int i = 0; i < Depth / 2; ++i) {
            out[2 * i] = lanes_of_two(even[i], odd[i], lower);
            out[2 * i + 1] = lanes_of_two(even[i], odd[i], upper);
        }
    }
}

#endif

#if HWY_TARGET != HWY_SCALAR
// With nothing between carriers. Returns whether `depth` is `Depth`.
template <int Depth>
HWY_INLINE bool store_dense(float* p, tile t, column values, int depth)
{
    for (int g = 0; g < n_groups(t) && depth == Depth; ++g) {
        float* out = p + std::ptrdiff_t{ group_at(t, g).carrier } * Depth;
#if HWY_TARGET == HWY_AVX3
        real words[Depth];
        interleaved<Depth>(values[g], words);
#pragma GCC unroll 16
        for (int i = 0; i < Depth; ++i) {
            hn::StoreU(words[i], tag(), out + i * lanes);
        }
#else
        if constexpr (Depth == 2) {
            interleave<2>(values[g], out);
        } else {
            for (int done = 0; done < Depth; done += 4) {
                const int at = HWY_MIN(done, Depth - 4); // the last four may overlap
                store_four(values[g] + at, out + at, Depth);
            }
        }
#endif
    }
    return depth == Depth;
}
#endif

// For any stride, depth and number of carriers.
HWY_NOINLINE void
store_spaced(float* p, std::ptrdiff_t stride, const tile& t, column values, int depth)
{
#if HWY_TARGET != HWY_SCALAR
    if (depth >= 4 && t.n_carriers >= lanes) {
        const tile own = t; // which no store can change
        for (int g = 0; g < n_groups(own); ++g) {
            float* out = p + group_at(own, g).carrier * stride;
            for (int done = 0; done < depth; done += 4) {
                const int at = HWY_MIN(done, depth - 4);
                store_four(values[g] + at, out + at, stride);
            }
        }
        return;
    }
#endif
    int at = 0;
    for (; at + 2 <= depth; at += 2) {
        store_side_by_side<2>(p, stride, t, values, at);
    }
    if (at < depth) {
        store_side_by_side<1>(p, stride, t, values, at);
    }
}

// Writes `depth` vectors of each group, a carrier's values side by side.
HWY_NOINLINE void
store_words(float* p, std::ptrdiff_t stride, const tile& t, column values, int depth)
{
#if HWY_TARGET != HWY_SCALAR
    if (stride == depth && t.n_carriers >= lanes &&
        (store_dense<2>(p, t, values, depth) || store_dense<4>(p, t, values, depth) ||
         store_dense<6>(p, t, values, depth) || store_dense<8>(p, t, values, depth) ||
         store_dense<12>(p, t, values, depth) || store_dense<16>(p, t, values, depth))) {
        return;
    }
#endif
    store_spaced(p, stride, t, values, depth);
}

// Writes a tile's `depth` values for each antenna: the bits of one vector each, or of two if
// complex.
template <class T>
HWY_NOINLINE void
store(const view<T>& to, const tile& t, int n_antennas, column values, int depth = 1)
{
    constexpr int words = std::is_same_v<T, sample> ? 2 : 1;
    const int together = antennas_adjoin(to, n_antennas, depth) ? n_antennas : 1;
    for (int a = 0; a < n_antennas; a += together, values.first += sizeof(real) * words * depth) {
        store_words(reinterpret_cast<float*>(to.at(t.symbol, 0, a)), to.carrier_stride * words, t,
                    values, together * words * depth);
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
