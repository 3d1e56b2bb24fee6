// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "frame_layout.h"
#include "sample_history.h"

#include <gnuradio/fft/fft.h>

#include <optional>

namespace gr::vblast {

// Correlates each antenna with each transmitter's training, and adds the powers into one
// delay profile. A frame shows as a cluster of echoes no wider than the prefix.
class training_search
{
public:
    struct match {
        std::int64_t start; // of the frame, by its first strong echo
        int advance;        // of the FFT window, for the least interference between symbols
        float share;        // of the received energy that the training explains
        float power;        // of the samples searched
    };

    // With `level`, loud and faint stretches count alike. Antennas that train in turn need it,
    // or the loudest one's training would pass for any other's.
    training_search(const frame_layout& layout, int n_starts, bool level);

    // Tries n_starts starts from `first` on. Reads up to samples_needed() from there.
    std::optional<match> find(const sample_history& history, std::int64_t first, double frequency);
    int samples_needed() const { return d_layout.training_offset + d_n_samples; }

private:
    void level_samples();
    float correlate();
    int best_window(const std::vector<float>& profile, float& sum) const;
    void place_window(int window, float floor, match& found);

    const frame_layout& d_layout;
    bool d_level;
    int d_width; // of a cluster
    int d_n_lags;
    int d_length; // of the training
    int d_n_samples;
    float d_chance; // the share that noise gives
    float d_threshold;
    fft::fft_complex_fwd d_fft;
    fft::fft_complex_rev d_ifft;
    std::vector<volk::vector<gr_complex>> d_spectra; // of the training, by tx
    std::vector<gr_complex> d_turns;
    std::vector<float> d_own; // one antenna's profile
    std::vector<float> d_profile;
};

} // namespace gr::vblast
