// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/gr_complex.h>
#include <gnuradio/vblast/api.h>

#include <memory>
#include <optional>
#include <vector>

namespace gr::vblast {

//! What the transmitters send, and how to estimate the channel from it. Vectors are FFT-shifted.
struct grid_settings {
    int n_tx = 1;
    int n_rx = 1;
    int fft_len = 64;
    //! `[tx][symbol][fft_len]`: the symbols that start a frame. May be empty.
    std::vector<gr_complex> sync_words;
    //! `[tx][symbol][fft_len]`, taken in turn by the symbols after those. Where one antenna has a
    //! pilot, the others must send their own value here, which may be 0. May be empty.
    std::vector<gr_complex> pilots;
    //! The carriers to estimate, DC being 0. If empty, those that the known values cover.
    std::vector<int> carriers;

    bool smooth = false;      //!< filter over frequency even where least squares would do
    bool follow_phase = true; //!< take the pilots' common phase out of each symbol
    //! Estimate the channel from the pilots too. By default, only if there are no sync words.
    std::optional<bool> scattered;
    int pilot_span = 1;             //!< the fewest symbols of scattered pilots in one estimate
    std::optional<float> noise_var; //!< in place of the estimate
};

struct grid_estimate {
    //! `[estimate][rx][tx][fft_len]`: one estimate for the frame, or one for each data symbol.
    std::vector<gr_complex> taps;
    int n_estimates = 0;
    float noise_var = 0;      //!< complex noise power per antenna and carrier
    std::vector<float> phase; //!< taken out of each data symbol, in radians
    //! False if the frame ended before its pilots told the antennas apart. The taps are then 0.
    bool is_known = false;
};

/*!
 * \brief Estimates a MIMO channel from known values anywhere in a frame of OFDM symbols.
 *
 * Carriers on which the known values tell the antennas apart get least squares. The others, and
 * all of them with `smooth`, get a Wiener filter over frequency, whose delay spread, mean delay
 * and SNR are the most likely ones for that frame. Between scattered pilots it interpolates
 * linearly in time. Frames are independent of each other.
 *
 * Bad arguments throw std::invalid_argument. An estimator serves one caller at a time.
 */
class VBLAST_API grid_estimator
{
public:
    explicit grid_estimator(const grid_settings& settings);
    ~grid_estimator();

    int n_sync_words() const;

    //! `frame` is `[symbol][rx][fft_len]`, with at least one symbol after the sync words. It is
    //! changed: NaN and infinity become 0, and the phase is taken out.
    grid_estimate estimate(gr_complex* frame, int n_symbols);

private:
    class impl;
    std::unique_ptr<impl> d_impl;
};

} // namespace gr::vblast
