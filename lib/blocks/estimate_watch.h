// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "blocks/hints.h"
#include "phy/estimation/pilot_estimator.h"

namespace gr::vblast {

// Watches the first frames of mimo_ofdm_chanest for signs that the blocks before it are set
// wrongly, and logs the likeliest mistake.
class estimate_watch
{
public:
    estimate_watch(const gr::basic_block& block,
                   const pilot_estimator& estimator,
                   const grid_settings& settings,
                   std::string frame_key);

    // The frame that the estimator has just finished, [symbol][rx][fft_len], and its estimates.
    void see(const gr_complex* frame, const std::vector<gr_complex*>& estimates);
    void end() { d_hint.settle(); }

private:
    // All powers are per carrier, and summed over the frames.
    struct pilot_sums {
        double power = 0;
        double misfit = 0; // their error against what the estimate predicts

        double share() const { return power > 0 ? misfit / power : 0; }
    };
    struct path_sums {
        double power = 0;           // of |H(k)|^2
        std::complex<double> slope; // of H(k) H*(k + 1), whose phase gives the mean delay
    };
    using spectrum = std::vector<double>; // [fft_len]

    void add_powers(const gr_complex* frame, int n_symbols);
    void
    add_pilots(const gr_complex* frame, int n_symbols, const std::vector<gr_complex*>& estimates);
    void add_channel(const gr_complex* taps, int n_symbols);
    pilot_sums all_pilots() const;
    std::optional<double> mean_delay(std::size_t rx, std::size_t tx) const;

    // Each is empty if it finds nothing wrong.
    std::string diagnosis() const;
    std::string check_shift() const;
    std::string check_frame_length() const;
    std::string check_transmitters() const;
    std::string check_snr() const;
    std::string check_pilots() const;
    std::string check_taper() const;
    std::string check_timing() const;

    const pilot_estimator& d_estimator;
    const pilot_grid& d_grid;
    const int d_fft_len;
    const std::string d_frame_key;
    int d_n_frames = 0;
    double d_noise = 0;
    std::vector<spectrum> d_received; // by rx
    std::vector<spectrum> d_arriving; // by tx: the power of its known values at a receiver
    std::vector<pilot_sums> d_pilots; // by rx
    pilot_sums d_first_pilots;        // of the first frame
    std::vector<path_sums> d_paths;   // [rx][tx]
    pending_hint d_hint;
};

} // namespace gr::vblast
