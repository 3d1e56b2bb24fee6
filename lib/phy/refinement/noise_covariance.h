// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/refinement/cell_matrices.h"

#include <optional>

namespace gr::vblast {

// Noise with a spatial covariance of its own on each cell. Whitening by it weighs spurs down and
// nulls interferers, which is interference rejection combining (Winters, "Optimum Combining in
// Digital Mobile Radio with Cochannel Interference").
struct coloured_noise {
    std::shared_ptr<const cell_matrices> whitener;
    // By cell: the power over twice the median cell's, and at least 1.
    std::vector<float> excess;
    float floor = 0;       // the median over the cells of the eigenvalues' harmonic mean
    float directivity = 1; // their arithmetic mean over that
};

// Estimates that covariance from the grid's residual in a run of symbols. It is the sample
// covariance, smoothed over neighbouring carriers and with diagonal loading. Two-fold
// cross-validation chooses both, by the Gaussian cost of n values with the sum of outer products S:
//   trace(C^-1 S) + n log det C.
class covariance_estimator
{
public:
    covariance_estimator(const symbol_grid& symbols, int first, int end);

    // A quick test for what fit() would find: uneven power over the carriers, or residuals that
    // point the same way from one symbol to the next.
    bool looks_coloured() const;
    // None, unless it predicts values that it was not fitted to better than `plain` does.
    std::optional<coloured_noise> fit(const cell_matrices& plain);

private:
    // Sums of outer products, and of their weights.
    struct fold {
        cell_matrices sums;
        complex_vector weights;
    };

    fold fold_of(int side) const;
    void smooth(const fold& own, int width, float loading, cell_matrices& covariance) const;
    double cost_of(const cell_matrices& covariance, const fold& tested);
    coloured_noise summarise(const cell_matrices& covariance) const;

    const symbol_grid& d_grid;
    int d_first;
    int d_end;
    std::vector<int> d_ascending; // the cells, by position
    cell_matrices d_root;
};

} // namespace gr::vblast
