// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/estimation/prolate_filter.h"

#include <optional>

namespace gr::vblast {

// The known values of a few symbols, over which the channel is taken to hold, and all that can be
// computed from them before any arrive.
class pilot_group
{
public:
    // `sent` has [tx][fft_len] for each symbol. `outputs` are the positions to estimate.
    pilot_group(const std::vector<const gr_complex*>& sent,
                int n_tx,
                int fft_len,
                const std::vector<int>& outputs);

    // Whether it tells its senders apart, on each carrier or from one carrier to the next.
    bool is_complete() const { return d_filter.has_value(); }
    const least_squares& pilots() const { return d_pilots; }
    prolate_filter& filter() { return *d_filter; }

    // The antennas that send anything here.
    const std::vector<int>& senders() const { return d_senders; }
    // The outputs on which least squares alone tells them apart.
    const std::vector<int>& determined() const { return d_determined; }
    // The variance of a sender's LS estimate, over the noise's, as if all carriers were alike.
    double noise_gain(int tx) const;
    // The mean of the symbols' `times`, weighted by a sender's energy.
    double centre(int tx, const std::vector<int>& times) const;

private:
    bool separates_senders() const;

    least_squares d_pilots;
    std::vector<std::vector<double>> d_energies; // [tx][symbol]
    std::vector<int> d_senders;
    std::vector<int> d_determined;
    std::optional<prolate_filter> d_filter;
};

} // namespace gr::vblast
