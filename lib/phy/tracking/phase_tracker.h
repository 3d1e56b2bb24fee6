// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/estimation/training_field.h"
#include "phy/tracking/ramp_filter.h"

#include <array>
#include <optional>

namespace gr::vblast {

// Tracks the common phase error (CPE) and the sampling frequency offset (SFO). Together they rotate
// carrier k of a symbol by
//   phase - 2 pi delay (k - fft_len / 2) / fft_len
// (Speth, Fechtel, Fock and Meyr, "Optimum Receiver Design for Wireless Broad-Band Systems Using
// OFDM, Part I"). Each symbol gives a weighted LS fit of that line, and each of the two a Kalman
// filter with a rate.
class phase_tracker
{
public:
    // The deviation of the phase noise from one symbol to the next, in radians. Tuned on simulated
    // phase noise, as in qa_link_impairments.py; with a clean oscillator it costs under 0.1 dB.
    static constexpr double phase_wander = 0.015;

    // The training lies `delay` samples after its own windows.
    // `relative_noise` is the noise over the power that all antennas together receive.
    void start(const training_field& training,
               std::int64_t delay,
               double relative_noise,
               int symbol_len);
    // The same training, with another delay, has given a new channel. The rates are kept.
    void retrain(const training_field& training, std::int64_t delay);
    void use_carriers(const carrier_plan& carriers);
    void advance_to(std::int64_t offset);

    // By cell, the phasors that undo the rotation: for some cells, or for all.
    const gr_complex* phasors_at(const std::vector<int>& cells);
    const gr_complex* phasors();

    // Takes what was received and what was expected on some cells, [rx][cell]. The former is first
    // multiplied by `phasors`, unless they are null. `error_power` is that of one value.
    void correct(const std::vector<int>& cells,
                 const complex_vector& received,
                 const gr_complex* phasors,
                 const complex_vector& expected,
                 double error_power);

    double now() const { return d_now; }             // as an offset
    double phase() const { return d_phase.value(); } // in radians
    double delay() const { return d_delay.value(); } // in samples
    // The mean CFO since the training, in radians per sample.
    double frequency() const { return phase() / std::max(d_now - d_start, d_symbol_len); }
    double clock_ppm() const { return -d_delay.rate() / d_symbol_len * 1e6; }

private:
    std::array<gr_complex, 2> ramp_weights();

    const carrier_plan* d_carriers = nullptr;
    double d_symbol_len = 1;
    double d_pivot = 0; // the phase that a delay of one sample gives the middle of the band
    double d_start = 0;
    double d_now = 0;
    ramp_filter d_phase;
    ramp_filter d_delay;
    std::optional<double> d_ramp_delay;
    complex_vector d_ramp; // the phasors for that delay by cell, then their derivative
    complex_vector d_phasors;
};

} // namespace gr::vblast
