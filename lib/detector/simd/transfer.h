// SPDX-License-Identifier: GPL-3.0-or-later
// Moves values between the caller's arrays and the lanes.

using sample = std::complex<float>;

// The carriers in one vector. The last group of a tile may have fewer than `lanes`.
struct group {
    std::ptrdiff_t symbol;
    int carrier;
    int count;
};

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
HWY_INLINE void load_pair(const sample* p, std::ptrdiff_t stride, cplx* out)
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
    out[0] = { hn::BitCast(d, hn::InterleaveLower(wide, first01, first23)),
               hn::BitCast(d, hn::InterleaveUpper(wide, first01, first23)) };
    out[1] = { hn::BitCast(d, hn::InterleaveLower(wide, second01, second23)),
               hn::BitCast(d, hn::InterleaveUpper(wide, second01, second23)) };
}
#endif

// n entries of each carrier, `entry_stride` apart.
HWY_INLINE void load_entries(const sample* p,
                             std::ptrdiff_t carrier_stride,
                             std::ptrdiff_t entry_stride,
                             int count,
                             int n,
                             cplx* out)
{
#if HWY_TARGET != HWY_SCALAR
    if (entry_stride == 1 && count == lanes && n > 1) {
        for (int entry = 0; entry < n; entry += 2) {
            const int pair = HWY_MIN(entry, n - 2);
            load_pair(p + pair, carrier_stride, out + pair);
        }
        return;
    }
#endif
    for (int entry = 0; entry < n; ++entry) {
        load(p + entry * entry_stride, carrier_stride, count, out[entry]);
    }
}

HWY_INLINE bool antennas_adjoin(const view<const sample>& y, int n_rx)
{
    for (int rx = 1; rx < n_rx; ++rx) {
        if (y.antenna[rx] != y.antenna[rx - 1] + 1) {
            return false;
        }
    }
    return true;
}

HWY_INLINE void
load_received(const view<const sample>& y, bool adjoining, group g, int n_rx, cplx* out)
{
    if (adjoining) {
        load_entries(y.at(g.symbol, g.carrier, 0), y.carrier_stride, 1, g.count, n_rx, out);
        return;
    }
    for (int rx = 0; rx < n_rx; ++rx) {
        load(y.at(g.symbol, g.carrier, rx), y.carrier_stride, g.count, out[rx]);
    }
}

// Writes value_of(lane) for each carrier of the group.
template <class T, class ValueOf>
HWY_INLINE void scatter(T* p, std::ptrdiff_t stride, int count, const ValueOf& value_of)
{
    if (count == lanes) { // the same loop with a fixed length, which unrolls
        for (int lane = 0; lane < lanes; ++lane) {
            std::memcpy(static_cast<void*>(p + lane * stride), value_of(lane), sizeof(T));
        }
    } else {
        for (int lane = 0; lane < count; ++lane) {
            std::memcpy(static_cast<void*>(p + lane * stride), value_of(lane), sizeof(T));
        }
    }
}

template <class T>
HWY_INLINE void
store(const view<T>& to, group g, int antenna, hn::Vec<hn::Rebind<T, tag>> x, int depth = 0)
{
    HWY_ALIGN T copy[lanes];
    hn::Store(x, hn::Rebind<T, tag>(), copy);
    scatter(to.at(g.symbol, g.carrier, antenna) + depth, to.carrier_stride, g.count,
            [&](int lane) { return &copy[lane]; });
}

HWY_INLINE void store(const view<sample>& to, group g, int antenna, cplx x)
{
    sample* p = to.at(g.symbol, g.carrier, antenna);
    if (to.carrier_stride == 1 && g.count == lanes) {
        hn::StoreInterleaved2(x.re, x.im, tag(), floats(p));
        return;
    }
    HWY_ALIGN float copy[2 * lanes];
    hn::StoreInterleaved2(x.re, x.im, tag(), copy);
    scatter(p, to.carrier_stride, g.count, [&](std::ptrdiff_t lane) { return &copy[2 * lane]; });
}

// Writes table[cell]. Looking points up returns the caller's own values, bit for bit.
template <class T>
HWY_INLINE void store_looked_up(const view<T>& to, group g, int antenna, const T* table, real cell)
{
    HWY_ALIGN std::int32_t index[lanes];
    hn::Store(to_integer(cell), int_tag(), index);
    scatter(to.at(g.symbol, g.carrier, antenna), to.carrier_stride, g.count,
            [&](int lane) { return &table[index[lane]]; });
}
