// SPDX-License-Identifier: GPL-3.0-or-later
#include "ofdm_synthesis.h"

#include <algorithm>

namespace gr::vblast {

ofdm_synthesis::ofdm_synthesis(const frame_layout& layout, float level)
    : d_layout(layout), d_factors(layout.shifts), d_ifft(layout.fft_len)
{
    for (gr_complex& factor : d_factors) {
        factor *= level / std::sqrt(static_cast<float>(layout.used_positions.size()));
    }
}

void ofdm_synthesis::symbol(int tx, const gr_complex* values, int prefix_len, gr_complex* samples)
{
    const int n = d_layout.fft_len;
    const int half = n / 2;
    const gr_complex* factors = &d_factors[tx * n];
    gr_complex* bins = d_ifft.get_inbuf();
    for (int k = 0; k < half; ++k) {
        bins[k] = values[k + half] * factors[k + half];
        bins[k + half] = values[k] * factors[k];
    }
    d_ifft.execute();
    const gr_complex* body = d_ifft.get_outbuf();
    std::copy_n(body, n, std::copy_n(body + n - prefix_len, prefix_len, samples));
}

std::vector<gr_complex> ofdm_synthesis::known_part(int tx)
{
    std::vector<gr_complex> samples(d_layout.known_len);
    gr_complex* next = samples.data();
    for (const auto* part : { &d_layout.preamble, &d_layout.training }) {
        for (const known_symbol& known : *part) {
            for (int repeat = 0; repeat < known.repeats; ++repeat) {
                const int prefix_len = repeat == 0 ? known.prefix_len : 0;
                symbol(tx, &known.values[tx * d_layout.fft_len], prefix_len, next);
                next += prefix_len + d_layout.fft_len;
            }
        }
    }
    return samples;
}

} // namespace gr::vblast
