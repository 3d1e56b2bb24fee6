// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/gr_complex.h>

#include <vector>

namespace gr::vblast {

// Orthonormal functions over a band of carriers, made from echoes at delays 0, +1, -1, +2, ...
// in turn. A channel of few echoes around delay 0 needs only the first few, while noise spreads
// evenly over all. Unlike a plain inverse FFT, this stays exact at guard bands and gaps.
class delay_basis
{
public:
    // `precision` weights the carriers, by position. Those with none are interpolated.
    delay_basis(std::vector<int> positions, const float* precision);

    int size() const { return d_size; }
    bool interpolates() const { return d_size < static_cast<int>(d_positions.size()); }

    // `taps` is indexed by position. Each coefficient has the noise variance of one sample.
    void analyse(const gr_complex* taps, gr_complex* coefficients) const;
    void synthesise(const gr_complex* coefficients, int count, gr_complex* taps) const;

    static constexpr int max_carriers = 64;

private:
    std::vector<int> d_positions;
    int d_size = 0;
    std::vector<gr_complex> d_analysis;  // [carrier][function]
    std::vector<gr_complex> d_synthesis; // [function][carrier]
};

} // namespace gr::vblast
