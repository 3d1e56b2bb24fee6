// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/ofdm/fft.h"

#include <algorithm>
#include <vector>

namespace gr::vblast {

// What taps over delay do to the carriers of an OFDM symbol.
class frequency_response
{
public:
    explicit frequency_response(int fft_len) : d_fft(fft_len, fft_plan::forward) {}

    // From [pair][n_delays] to FFT-shifted [pair][fft_len], times `gain`.
    std::vector<gr_complex> of(const std::vector<gr_complex>& taps, int n_delays, gr_complex gain)
    {
        const int n = d_fft.size();
        std::vector<gr_complex> response;
        for (std::size_t first = 0; first < taps.size(); first += n_delays) {
            std::fill_n(d_fft.in(), n, 0.0F);
            for (int delay = 0; delay < n_delays; ++delay) {
                d_fft.in()[delay % n] += gain * taps[first + delay];
            }
            const gr_complex* bins = d_fft.execute();
            response.insert(response.end(), bins + (n + 1) / 2, bins + n);
            response.insert(response.end(), bins, bins + (n + 1) / 2);
        }
        return response;
    }

private:
    fft_plan d_fft;
};

} // namespace gr::vblast
