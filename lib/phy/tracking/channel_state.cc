// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/tracking/channel_state.h"

namespace gr::vblast {

void demap_common(const complex_vector& taps,
                  const gr_complex* received,
                  const carrier_plan& carriers,
                  std::int64_t index,
                  float noise_var,
                  complex_vector& soft)
{
    const int n = carriers.n_cells();
    // At most 13 dB of SNR count. A header needs less, and beyond that the errors are not noise.
    constexpr float least_noise = 0.05F;
    const complex_vector weights(carriers.n_tx(), 4 / std::max(noise_var, least_noise));
    complex_vector common(n);
    complex_vector matched(n);
    for (std::size_t first = 0; first < taps.size(); first += weights.size() * n, received += n) {
        simd::combine_rows(&taps[first], weights.data(), carriers.n_tx(), common.data(), n);
        simd::multiply_conjugate_add(received, common.data(), matched.data(), n);
    }
    for (const int cell : carriers.data_cells(index)) {
        soft.push_back(matched[cell]);
    }
}

} // namespace gr::vblast
