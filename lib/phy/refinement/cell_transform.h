// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/estimation/delay_transform.h"
#include "phy/ofdm/carrier_plan.h"

#include <map>
#include <optional>

namespace gr::vblast {

// delay_transform in the layouts that refinement works in. Channel matrices are [rx][tx][cell].
// Coefficients are [function][series], with a series for each pair of antennas and band.
class cell_transform
{
public:
    // Paths reach up to `prefix_len` from their mean. Without `is_smooth`, they reach anywhere.
    void start(const carrier_plan& carriers, int prefix_len, int n_rx, bool is_smooth);
    void centre_on(const gr_complex* taps);

    int n_functions() const { return d_n_functions; }
    int n_series() const { return d_n_rx * d_transform->bands().size(); }
    int n_bands() const { return d_transform->bands().size() / d_carriers->n_tx(); }
    int size() const { return d_n_functions * n_series(); }
    // In samples, with the cyclic shift.
    double mean_delay(int tx) const { return d_transform->mean_delay(tx); }

    void analyse(const gr_complex* taps, gr_complex* coefficients);
    // From the first `count` functions.
    void synthesise(const gr_complex* coefficients, int count, gr_complex* taps);

private:
    void spread(const gr_complex* taps, int n_rows);

    const carrier_plan* d_carriers = nullptr;
    int d_n_rx = 0;
    int d_n_functions = 0;
    std::map<const carrier_plan*, std::shared_ptr<const delay_bands>> d_known_bands;
    std::optional<delay_transform> d_transform;
    complex_vector d_by_position;
    complex_vector d_coefficients; // of one antenna, as delay_transform has them
    std::vector<float> d_gains;
};

} // namespace gr::vblast
