// SPDX-License-Identifier: GPL-3.0-or-later
// All that one group of carriers keeps from a channel estimate.

// The MMSE estimate of a stream with error variance noise_var * p has gain
// 1 - alpha p. Below this gain the difference is rounding: the stream is not heard.
constexpr float least_gain = 1e-6F;

HWY_INLINE real gain_of(real loading, real p) { return hn::NegMulAdd(loading, p, all(1.0F)); }

// 1 / gain, or 0 for a stream that is not heard.
HWY_INLINE real unbiasing(real loading, real p)
{
    const real gain = gain_of(loading, p);
    return only(hn::Gt(gain, all(least_gain)), all(1.0F) / gain);
}

// N1-a: the fixed order is antenna 0 first, then 1, and so on, so ties go to the lower.
HWY_INLINE int assumed_antenna(int n, int row) { return n - 1 - row; }

// The factors with one stream forced to be first, for the list method.
template <class Size>
struct rooted_factors {
    triangle<Size> f; // F, and then u / lambda above the diagonal and 1 / lambda^2 on it
    per_stream<Size, real> loading;
    per_stream<Size, real> unbias;
    permutation<Size> moves; // from the optimal order to this one
};

// See folding.h. In memory there follows its filter, [rx][layer].
template <class Size>
struct folded_factors {
    triangle<Size> r; // the diagonal is the erasure's cell for a stream that is not heard, or 0
    per_stream<Size, cplx> offset; // the places on the grid when nothing is received

    HWY_INLINE cplx* filter() { return reinterpret_cast<cplx*>(this + 1); }
    HWY_INLINE const cplx* filter() const { return reinterpret_cast<const cplx*>(this + 1); }
};

// Vectors are in layer order. In memory there follow the matched filter, [rx][tx] in the
// fixed order, and then the list method's rooted_factors, one per stream, or folded_factors.
template <class Size>
struct factors {
    triangle<Size> f;
    triangle<Size> r; // its diagonal is in layer order only for the list method, or if soft
    per_stream<Size, real> loading;
    per_stream<Size, real> unbias; // 0 erases the stream
    real noise_var;
    real shortest; // the squared length of the row that N2 found last
    mask usable;
    permutation<Size> moves; // from the fixed order to the optimal one

    static std::size_t bytes(const plan& p)
    {
        const std::size_t n_roots = p.how == strategy::list ? p.n_tx : 0;
        const std::size_t filter_bytes = sizeof(cplx) * p.n_rx * p.n_tx;
        return sizeof(factors) + filter_bytes + sizeof(rooted_factors<Size>) * n_roots +
               (p.folds ? sizeof(folded_factors<Size>) + filter_bytes : 0);
    }

    HWY_INLINE cplx* filter() { return reinterpret_cast<cplx*>(this + 1); }
    HWY_INLINE rooted_factors<Size>* roots(const plan& p)
    {
        return reinterpret_cast<rooted_factors<Size>*>(filter() +
                                                       std::ptrdiff_t{ p.n_rx } * p.n_tx);
    }

    HWY_INLINE folded_factors<Size>& folded(const plan& p)
    {
        return *reinterpret_cast<folded_factors<Size>*>(roots(p));
    }

    // N2, for row m.
    HWY_INLINE void find_next(int m) { moves.picked[m] = n2_shortest_row(f, m, shortest); }

    // Once the loading has followed. The row's length is lambda^2, so this need not wait for N3.
    HWY_INLINE void unbias_layer(int m)
    {
        unbias[m] = only(usable, unbiasing(loading[m], shortest));
    }

    // The noise that layer m works against: the loading counts where it is the larger.
    HWY_INLINE real noise(const plan& p, int m) const
    {
        return hn::Max(noise_var, loading[m] * all(p.cells.power));
    }

    // Layer m's entry of P: after cancellation, or with every other stream present.
    HWY_INLINE real error(const plan& p, Size n, int m) const
    {
        return p.how == strategy::linear ? row_length(f, n, m) : f.diagonal[m] * f.diagonal[m];
    }
};

// The factors of a tile's groups. Within one group each step waits for the one before,
// so a step sweeps over all groups before the next begins, and the processor overlaps them.
template <class Size>
struct tile_factors {
    HWY_INLINE tile_factors(const plan& p, const tile& t)
        : memory(t.factors), stride(factors<Size>::bytes(p)), count(n_groups(t)), ahead(t.ahead)
    {
    }

    HWY_INLINE factors<Size>& operator[](int g) const
    {
        return *reinterpret_cast<factors<Size>*>(memory + g * stride);
    }

    HWY_INLINE tile_factors just(int g) const
    {
        tile_factors one = *this;
        one.memory += g * stride;
        one.count = 1;
        return one;
    }

    std::byte* memory;
    std::size_t stride;
    int count;
    read_ahead* ahead;
};
