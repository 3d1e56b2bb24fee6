// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/ofdm/modulator.h"

#include "phy/phasors.h"

namespace gr::vblast {

complex_vector cyclic_shift_factors(const std::vector<float>& delays, int fft_len)
{
    complex_vector factors;
    for (const float delay : delays) {
        for (int carrier = -fft_len / 2; carrier < fft_len / 2; ++carrier) {
            factors.push_back(phasor(-two_pi * delay * carrier / fft_len));
        }
    }
    return factors;
}

modulator::modulator(int fft_len, complex_vector factors, float gain)
    : d_factors(std::move(factors)), d_ifft(fft_len, fft_plan::inverse)
{
    for (gr_complex& factor : d_factors) {
        factor *= gain;
    }
}

void modulator::symbol(int tx, const gr_complex* values, int prefix_len, gr_complex* samples)
{
    const int n = d_ifft.size();
    const int half = n / 2;
    const gr_complex* factors = &d_factors[tx * n];
    simd::multiply(values + half, factors + half, d_ifft.in(), half);
    simd::multiply(values, factors, d_ifft.in() + half, half);
    const gr_complex* body = d_ifft.execute();
    std::copy_n(body, n, std::copy_n(body + n - prefix_len, prefix_len, samples));
}

void modulator::append(int tx, const std::vector<known_symbol>& symbols, complex_vector& samples)
{
    const int n = d_ifft.size();
    for (const known_symbol& known : symbols) {
        for (int repeat = 0; repeat < known.repeats; ++repeat) {
            const int prefix_len = repeat == 0 ? known.prefix_len : 0;
            const std::size_t first = samples.size();
            samples.resize(first + prefix_len + n);
            symbol(tx, &known.values[tx * n], prefix_len, &samples[first]);
        }
    }
}

} // namespace gr::vblast
