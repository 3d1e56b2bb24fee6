// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/sync/idle_noise.h"

#include <limits>

namespace gr::vblast {
namespace {

// The variance of n samples has a relative deviation of 1 / sqrt(n): here, 0.4 dB.
constexpr int least_run = 96;
// Noise of one step of a converter gives zeros in a seventh of the samples.
constexpr int most_zeros_in = 2;

} // namespace

float idle_noise_before(const sample_stretch& samples, std::int64_t start, const known_part& known)
{
    const int n = std::max(known.fft_len, least_run);
    float least = std::numeric_limits<float>::max();
    complex_vector centred(n);
    for (int run = 1; run <= 2; ++run) {
        // Early paths, and the ringing of filters, may come a prefix before the start.
        const gr_complex* x = samples.at(0, start - known.prefix_len - run * n);
        if (most_zeros_in * std::count(x, x + n, gr_complex()) > n) {
            return 0;
        }
        std::transform(x, x + n, centred.begin(),
                       [mean = simd::mean(x, n)](gr_complex value) { return value - mean; });
        least = std::min(least, simd::energy(centred.data(), n) / static_cast<float>(n - 1));
    }
    return least;
}

} // namespace gr::vblast
