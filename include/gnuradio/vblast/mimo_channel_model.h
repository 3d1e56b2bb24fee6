// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/vblast/frame_format.h>

#include <optional>

namespace gr::vblast {

//! The optional arguments of mimo_channel_model.
struct channel_options {
    //! Mean signal power over noise power per antenna, in the whole band. None: no noise.
    std::optional<float> snr_db;
    float tx_level = default_tx_level; //!< the inputs' RMS, to which snr_db refers

    std::vector<float> delay_profile = { 1 }; //!< relative power at each sample of delay
    float k_factor = 0;       //!< Rician: the first tap's direct over its scattered power
    double doppler = 0;       //!< the largest shift, in cycles per sample
    float tx_correlation = 0; //!< between neighbouring antennas; r^d at a distance of d
    float rx_correlation = 0;

    //! Taps to play in turn instead of fading, `[draw][rx][tx][n_delays]`.
    std::vector<gr_complex> taps;
    int n_delays = 0;
    //! A tag on input 0 with this key brings the next draw. Empty: one draw for good.
    std::string redraw_key;

    double freq_offset = 0; //!< cycles per sample
    double clock_ppm = 0;   //!< how much faster the transmitter's sample clock runs
    std::optional<float> tx_evm_db;
    std::uint64_t seed = 0;

    //! With an fft_len, the true channel is put out for OFDM symbols that follow one another
    //! from the first sample, each behind a cyclic prefix of cp_len.
    int fft_len = 0;
    int cp_len = 0;

    //! How far the amplifiers' saturation lies above tx_level. None: they are linear.
    std::optional<float> backoff_db;
    double phase_noise = 0;           //!< the shared oscillator's linewidth, in cycles per sample
    std::optional<float> iq_image_db; //!< of each receiver
    //! For each antenna, beside freq_offset. Empty: the antennas share an oscillator.
    std::vector<double> tx_freq_offsets;
    std::vector<double> rx_freq_offsets;

    //! Another transmitter's power over the signal's, at each antenna. None: there is none.
    std::optional<float> interferer_db;
    double interferer_bandwidth = 1; //!< over the sample rate; 0 is a bare carrier
    double interferer_freq = 0;      //!< its centre, in cycles per sample
};

/*!
 * \brief A seeded channel from n_tx to n_rx antennas.
 *
 * In order: the transmitters' faults, multipath, clock offset, carrier offset, noise, the
 * interferer, the receivers' faults. Each pair of antennas has a mean power gain of 1. Tags do
 * not pass. When the input ends, the echoes still in the channel are put out.
 *
 * With an `fft_len`, output 0 gets the equalizer's tags `mimo_chan_taps` and `mimo_noise_var`
 * on the first sample after the prefix, in each symbol that finds them changed. The port
 * `channel` sends the same as a PDU. They hold for transforms that keep the power.
 */
class VBLAST_API mimo_channel_model : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<mimo_channel_model>;

    static sptr make(int n_tx, int n_rx, const channel_options& options = {});

    virtual void set_snr_db(std::optional<float> snr_db) = 0;
    virtual void set_freq_offset(double freq_offset) = 0;
    virtual void set_tx_evm_db(std::optional<float> tx_evm_db) = 0;
    virtual void set_interferer_db(std::optional<float> interferer_db) = 0;
};

} // namespace gr::vblast
