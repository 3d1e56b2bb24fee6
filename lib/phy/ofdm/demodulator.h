// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/ofdm/clock_follower.h"
#include "phy/ofdm/fft.h"
#include "phy/ofdm/tone.h"

#include <optional>

namespace gr::vblast {

// What it takes to turn a frame's samples into symbols.
struct frame_sync {
    std::int64_t start = 0; // the frame's first sample, by its first strong path
    int advance = 0;        // how early the FFT window opens, in a prefix of the usual length
    double frequency = 0;   // the CFO, in radians per sample
    complex_vector dc;      // [rx]
    std::vector<tone> tones;

    // An advance of their own for the symbols from an offset on. It may be negative.
    struct window {
        std::int64_t from;
        int advance;
    };
    std::optional<window> later = std::nullopt;

    float idle_noise = 0; // of a lone antenna before the frame; 0 if it is not known
    double clock = 0;     // the SFO, if it is to be undone: how much faster the sender's clock runs
};

// OFDM demodulation of one symbol at a time, on demand. For a window that opens d samples late,
//   Y(k) = exp(-j 2 pi k d / N) FFT((x[n] - dc - tones[n]) exp(-j cfo n)) / sqrt(N).
// So the vectors keep the noise power, and wherever a window opens, the carriers have the phases of
// one that opens on time. They are FFT-shifted. An SFO e makes the window at time t late by e t
// more, and causes ICI, whose first order is taken away:
//   j e (2 pi k / N) FFT((n - N / 2) x[n]).
class demodulator
{
public:
    // Tones are fitted to no more samples than this.
    static constexpr int tone_stretch = 16384;

    demodulator(int fft_len, int usual_prefix_len, int n_rx);

    void start(const frame_sync& sync);
    // For the symbols from now on. With a `comb`, they last fft_len / comb samples, and take_next()
    // gives zeros on all carriers but every comb'th.
    void set_size(int fft_len, int comb);
    // The symbol's window ends before this sample.
    std::int64_t end_of(symbol_place place) const { return end_of(place, d_fft_len); }
    std::int64_t end_of(symbol_place place, int window_len) const
    {
        return d_sync.start + place.offset + delay_of(place) + window_len;
    }
    // Opens the windows from now on so many samples earlier.
    void hasten(std::int64_t count) { d_slip -= count; }
    void transform(const sample_stretch& samples,
                   symbol_place place,
                   const std::vector<gr_complex*>& out);
    // The same for each symbol of a frame in turn. It also follows the tones, for which it reads
    // samples up to `end`, and moves later windows with the transmitter's clock. `carriers` is null
    // for training, and `index` chooses its pilots. The `images`, unless null, get the transform of
    // the samples' conjugates, which is how an IQ imbalance would show.
    void take_next(const sample_stretch& samples,
                   std::int64_t end,
                   symbol_place place,
                   const carrier_plan* carriers,
                   std::int64_t index,
                   const std::vector<gr_complex*>& out,
                   const std::vector<gr_complex*>* images = nullptr);

private:
    void transform_image(const sample_stretch& samples,
                         symbol_place place,
                         const std::vector<gr_complex*>& out);
    void remove_clock_ici(fft_plan& fft, gr_complex* out);
    void spread(const std::vector<gr_complex*>& out) const;
    void follow_tones(const sample_stretch& samples, symbol_place place, std::int64_t end);
    void follow_clock(const std::vector<gr_complex*>& symbol,
                      symbol_place place,
                      const carrier_plan& carriers,
                      std::int64_t index);
    std::int64_t delay_of(symbol_place place) const;

    int d_usual_prefix_len;
    int d_fft_len; // of the transform, which a comb shortens
    int d_comb = 1;
    frame_sync d_sync;
    clock_follower d_clock;
    const carrier_plan* d_carriers = nullptr; // that the clock follows
    std::int64_t d_slip = 0;                  // samples that the clock has moved the window by

    complex_vector d_cfo_phasors;
    complex_vector d_factors;
    complex_vector d_ramp;
    double d_ramp_delay = 0; // the delay that d_ramp undoes
    std::vector<complex_vector> d_waves;
    complex_vector d_window; // the samples of a transform, for its ICI
};

} // namespace gr::vblast
