// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/simd/vectors.h"

namespace gr::vblast {

// How well each stream's estimates fit a square constellation: their EVM, and a GLRT against
// estimates that fall anywhere. For that, a value's place between two levels is an angle. With m
// the mean cosine of n such angles, a von Mises distribution beats a uniform one by about
//   n (m^2 - log(1 - m^2)) / 2.
class point_statistics
{
public:
    // The fit is measured only if `needs_fit`.
    void start(int n_tx, const complex_vector& points, bool needs_fit);
    // Gives one stream a constellation of its own. Without points it is silent, and does not count.
    void set_points(int tx, const complex_vector& points);
    // Takes one symbol of one stream, by data carrier. Only `cells` count. Returns their squared
    // error.
    float add(int tx,
              const gr_complex* estimates,
              const gr_complex* decisions,
              const std::vector<int>& cells);

    std::vector<float> evm_db() const;
    // A log-likelihood ratio against estimates that fall anywhere, over all streams.
    float evidence() const;
    // False if some stream's estimates lie no nearer to the points than chance would put them.
    // `bias` is the share of the way to a perfect fit that chance would be helped along.
    bool fits(float bias = 0) const;

private:
    struct stream {
        double error = 0;
        double n_points = 0;
        double closeness = 0;
        int n_axes = 2;     // 0 if silent
        float per_step = 1; // 1 over the distance between levels
    };

    static float evidence_of(const stream& own, float bias);

    std::vector<stream> d_streams;
    bool d_needs_fit = false;
    complex_vector d_in_steps;
};

} // namespace gr::vblast
