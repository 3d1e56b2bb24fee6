// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// What noise takes from the bits of Gray-coded points: the bits of a label, less the sum of
// their mutual informations with the received value. Averaging that over a frame is the mutual
// information effective SINR mapping (MIESM) of Brueninghaus and others, "Link Performance Models
// for System Level Simulations of Broadband Radio Access Systems".

#include <array>

namespace gr::vblast {

// For BPSK, QPSK, 16-QAM, 64-QAM, 256-QAM and 1024-QAM.
using lost_bits = std::array<float, 6>;

// `sinr` is linear. It is rounded to a sixteenth of a decibel.
const lost_bits& bits_lost_at(float sinr);

// The share of a BPSK bit that is lost at an SNR, and the reverse. A code does about as well on
// any bits that lose as much on average.
double bpsk_loss(double snr_db);
double bpsk_snr_db(double loss);

} // namespace gr::vblast
