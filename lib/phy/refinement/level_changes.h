// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <vector>

namespace gr::vblast {

// Finds where the noise's level changes, by binary segmentation (Scott and Knott, "A Cluster
// Analysis Method for Grouping Means in the Analysis of Variance"). A run of symbols with n values
// of mean power p has the cost n log(p) / 2, and is cut where that lowers the total most. A cell
// counts as half a value, however many antennas hear it, since they may all hear one interferer.
class level_changes
{
public:
    struct run {
        int first;
        int end;
        float level;
    };

    // For each symbol in turn: the energy of its cells, and how many they count for.
    void add(double energy, double weight);
    // In order. The first `n_whole` symbols stay together.
    std::vector<run> runs(int n_whole) const;

private:
    std::vector<double> d_energy_before{ 0 }; // by symbol
    std::vector<double> d_weight_before{ 0 };
};

} // namespace gr::vblast
