// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/rate/bit_information.h"
#include "phy/rate/subset_factors.h"
#include "protocols/native/code_limits.h"
#include "protocols/native/link_mode.h"

namespace gr::vblast {

// A mode, and how it is expected to fare.
struct rated_mode {
    link_mode mode;
    double loss = 0;     // of information, per coded bit
    double spare_db = 0; // over what the code needs; see code_limits
    double safety = 0;   // the same in log odds of an error, which compares across codes

    double bits_per_carrier() const;
};

// Rates every way to send through one channel. One code spans all streams and carriers, so what
// counts is the information that the frame's bits lose in all.
class mode_search
{
public:
    // Refuses bad options.
    mode_search(int n_tx, int n_rx, const selection_options& options);

    // `taps` is [rx][tx]. A carrier that is all zero, or not finite, is passed over.
    void add_carrier(std::vector<std::complex<double>>& taps, double noise_var);
    bool has_carriers() const { return d_n_carriers > 0; }

    // For each code, rate and number of bits on a carrier, the constellations that lose the least.
    // Only those that suffice are listed or, if none does, the safest.
    std::vector<rated_mode> modes() const;

    // How a mode that an earlier search listed would fare now. None if one of its streams has
    // become too weak to be of use.
    std::optional<rated_mode> rate_again(const link_mode& mode) const;

    std::int64_t multiplications() const { return d_factors.multiplications(); }

private:
    // Summed over the carriers.
    struct stream_losses {
        lost_bits linear{};
        lost_bits successive{};
    };
    // Four bits for each antenna's constellation.
    struct loading {
        float loss;
        std::uint64_t constellations;
    };

    float loss_of(unsigned subset, int tx, int constellation, float uncancelled) const;
    std::vector<loading> best_by_bits(float uncancelled) const;

    int d_n_tx;
    selection_options d_options;
    subset_factors d_factors;
    std::vector<stream_losses> d_losses; // [subset][tx]
    int d_n_carriers = 0;
};

} // namespace gr::vblast
