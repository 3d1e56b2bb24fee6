// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// Sums over short runs of samples, where a call to VOLK would cost more than the work.

#include <gnuradio/gr_complex.h>

#include <cstring>

namespace gr::vblast {

using two_samples = float __attribute__((vector_size(16))); // real, imaginary, real, imaginary

inline two_samples load_two(const gr_complex* x)
{
    two_samples values;
    std::memcpy(&values, x, sizeof(values));
    return values;
}

inline gr_complex mean_of(const gr_complex* x, int n)
{
    two_samples sum{};
    for (int i = 0; i + 1 < n; i += 2) {
        sum += load_two(x + i);
    }
    const gr_complex odd = n % 2 != 0 ? x[n - 1] : 0;
    return (gr_complex(sum[0] + sum[2], sum[1] + sum[3]) + odd) * (1 / static_cast<float>(n));
}

// Over pairs of samples one period apart.
struct pair_sums {
    two_samples values{};

    // Of the later sample and the earlier one's conjugate.
    gr_complex product() const { return { values[0], values[1] }; }
    // The mean of the two sides.
    float energy() const { return values[2]; }
};

// Each side is taken about the mean given, so that a DC offset does not look periodic.
inline pair_sums sum_pairs(const gr_complex* early,
                           gr_complex early_mean,
                           const gr_complex* late,
                           gr_complex late_mean,
                           int n)
{
    const auto twice = [](gr_complex x) {
        return two_samples{ x.real(), x.imag(), x.real(), x.imag() };
    };
    two_samples straight{};
    two_samples crossed{};
    two_samples squares{};
    const auto add = [&](two_samples a, two_samples b) {
        straight += a * b;
        crossed += a * two_samples{ b[1], b[0], b[3], b[2] };
        squares += a * a + b * b;
    };
    for (int i = 0; i + 1 < n; i += 2) {
        add(load_two(early + i) - twice(early_mean), load_two(late + i) - twice(late_mean));
    }
    if (n % 2 != 0) {
        add(twice(early[n - 1] - early_mean) * two_samples{ 1, 1, 0, 0 },
            twice(late[n - 1] - late_mean) * two_samples{ 1, 1, 0, 0 });
    }
    return { two_samples{ straight[0] + straight[1] + straight[2] + straight[3],
                          crossed[0] - crossed[1] + crossed[2] - crossed[3],
                          (squares[0] + squares[1] + squares[2] + squares[3]) / 2, 0 } };
}

} // namespace gr::vblast
