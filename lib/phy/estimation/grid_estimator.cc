// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/estimation/pilot_estimator.h"

#include <gnuradio/vblast/grid_estimator.h>

namespace gr::vblast {

class grid_estimator::impl : public pilot_estimator
{
public:
    explicit impl(const grid_settings& settings)
        : pilot_estimator(settings),
          fft_len(settings.fft_len),
          per_symbol(settings.n_rx * settings.fft_len)
    {
    }

    const int fft_len;
    const int per_symbol;
};

grid_estimator::grid_estimator(const grid_settings& settings)
    : d_impl(std::make_unique<impl>(settings))
{
}

grid_estimator::~grid_estimator() = default;

int grid_estimator::n_sync_words() const { return d_impl->n_sync_words(); }

grid_estimate grid_estimator::estimate(gr_complex* frame, int n_symbols)
{
    const int size = d_impl->per_symbol;
    for (std::ptrdiff_t symbol = 0; symbol < n_symbols; ++symbol) {
        simd::copy_finite(frame + symbol * size, frame + symbol * size, size);
    }
    grid_estimate result;
    result.n_estimates = d_impl->measure(frame, n_symbols);
    result.taps.resize(result.n_estimates * d_impl->n_taps());
    std::vector<gr_complex*> estimates(result.n_estimates);
    for (std::size_t i = 0; i < estimates.size(); ++i) {
        estimates[i] = &result.taps[i * d_impl->n_taps()];
    }
    d_impl->finish(estimates);
    result.noise_var = d_impl->noise_var();
    result.phase = d_impl->phases();
    result.is_known = d_impl->is_known();

    // Row by row as in the block, so that both round alike.
    gr_complex* values = frame + n_sync_words() * size;
    for (const float phase : result.phase) {
        const gr_complex rotation = std::polar(1.0F, -phase);
        for (const gr_complex* end = values + size; values != end; values += d_impl->fft_len) {
            simd::scale(values, rotation, values, d_impl->fft_len);
        }
    }
    return result;
}

} // namespace gr::vblast
