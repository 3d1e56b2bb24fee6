// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/ofdm/carrier_plan.h"

#include <map>

namespace gr::vblast {

// Estimates the sampling frequency offset (SFO), well enough to keep the FFT window in place. It
// needs no channel estimate. Between symbols that are L samples apart and carry the same pilots,
// two pilots that are d carriers apart rotate against each other by
//   -2 pi d sfo L / fft_len
// (Speth, Fechtel, Fock and Meyr, "Optimum Receiver Design for Wireless Broad-Band Systems Using
// OFDM, Part I"). Fewer than two pilots show none.
class clock_follower
{
public:
    static constexpr double largest_drift = 300e-6; // three times that of two poor crystals

    void start(const carrier_plan& carriers, int n_rx, int symbol_len);
    // Takes the next FFT-shifted symbol on each antenna. `index` chooses its pilots.
    void add(const std::vector<gr_complex*>& symbol, std::int64_t index);
    // Samples of delay gained per sample.
    double drift() const { return d_drift; }

private:
    // Two neighbouring pilots, and how they have rotated against each other.
    struct pair {
        int distance;
        std::complex<double> rotation;
    };
    struct pilot_places {
        explicit pilot_places(const carrier_plan& carriers);

        int lag = 0;                             // in symbols
        std::vector<std::vector<int>> positions; // ascending, by symbol
        std::size_t n_pilots = 0;                // the most in a symbol
    };
    static constexpr int most_pilots = 64;

    void estimate();

    const carrier_plan* d_carriers = nullptr;
    int d_symbol_len = 0;
    std::map<const carrier_plan*, pilot_places> d_known_places;
    const pilot_places* d_places = nullptr;
    complex_vector d_past;     // [ring of `lag` symbols][pilot][rx]
    std::vector<pair> d_pairs; // one for each distance
    std::int64_t d_n_symbols = 0;
    double d_drift = 0;
};

} // namespace gr::vblast
