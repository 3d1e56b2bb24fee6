// SPDX-License-Identifier: GPL-3.0-or-later
#include "protocols/native/code_limits.h"

#include "phy/rate/bit_information.h"
#include "protocols/native/frame_info.h"

#include <cmath>

namespace gr::vblast {

// Logistic regressions, each on 5,000 simulated frames near their limits: 1 to 4 streams and 100 to
// 3,000 bytes in the default format, through Rayleigh, correlated and Rician channels. After a
// change to the receiver's sensitivity, fit them again:
//   tools/env python3 bench/fit_code_limits.py
code_limits::fit code_limits::fit_for(bool ldpc, bool refines)
{
    if (ldpc) {
        return refines ? fit{ 0.35F, { -2.38, -0.68, 0.10, 1.12 }, 0.74, 2.25 }
                       : fit{ 0.55F, { -1.68, -0.11, 0.66, 1.74 }, 0.86, 2.78 };
    }
    return refines ? fit{ 0.25F, { -1.78, 0.13, 1.04, 2.13 }, 0.59, 1.88 }
                   : fit{ 0.45F, { -0.35, 1.11, 1.99, 2.85 }, 0.89, 2.36 };
}

code_limits::code_limits(bool ldpc, const selection_options& options)
    : d_fit(fit_for(ldpc, options.passes > 1)),
      d_uncancelled(options.passes == 1 && (options.method == "mmse" || options.method == "zf")
                        ? 1
                        : d_fit.uncancelled),
      d_packet_len(options.packet_len),
      d_target_per(options.target_per)
{
}

double code_limits::needed_db(int code_rate) const
{
    if (code_rate == no_code_rate) {
        // A bit that is rarely wrong loses about four times its error rate.
        return bpsk_snr_db(4 * d_target_per / (8 * (d_packet_len + crc_bytes)));
    }
    constexpr int shortest_fitted = 100;
    return d_fit.half_lost_db.at(std::min(code_rate, 3)) +
           d_fit.per_decade_db * std::log10(std::max(d_packet_len, shortest_fitted) / 1000.0) +
           std::log((1 - d_target_per) / d_target_per) / d_fit.steepness;
}

} // namespace gr::vblast
