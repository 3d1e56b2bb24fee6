// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// What the standard puts on which carrier.

#include "phy/ofdm/carrier_plan.h"
#include "protocols/wifi/rate.h"

#include <array>

namespace gr::vblast::wifi {

// Where a frame lies among the samples, whose rate is `bandwidth`. All are in MHz.
struct band {
    int bandwidth;
    int width;
    int first;       // its lowest 20 MHz channel, counted from the lowest of all
    int density = 1; // its carriers in 312.5 kHz, which are 4 in HE's own fields

    // The band of that width in which a channel lies.
    static band around(int bandwidth, int width, int channel)
    {
        return { bandwidth, width, channel - channel % n_channels_in(width) };
    }
    static int n_channels_in(int megahertz) { return megahertz / 20; }

    int n_channels() const { return n_channels_in(width); }
    int samples(int microseconds) const { return microseconds * bandwidth; }
    int fft_len() const { return 64 * density * n_channels_in(bandwidth); }
    int prefix_len(bool short_guard = false) const
    {
        return fft_len() / density / (short_guard ? 8 : 4);
    }
    // The carrier in its middle.
    int centre() const { return density * (64 * first + 32 * n_channels()) - fft_len() / 2; }
    band dense() const { return { bandwidth, width, first, 4 }; }
};

// Sequences are written as signs, with 0 for an empty carrier.
constexpr float value_of(char sign) { return sign == '+' ? 1.0F : sign == '-' ? -1.0F : 0.0F; }
// Puts one into FFT-shifted values, about the carrier `centre`.
void put_signs(
    std::string_view signs, int centre, gr_complex factor, complex_vector& values, int step = 1);

// These are FFT-shifted, with values of size 1 or 0.
complex_vector short_training(const band& where);
complex_vector legacy_long_training(const band& where);
complex_vector long_training(const band& where); // of HT and VHT

// The sign of a space-time stream's long training in one of its symbols.
float training_sign(int stream, int symbol);

// The factors that a field's values are multiplied by, [antenna or stream][fft_len]: the cyclic
// shifts, and the phase rotations of the 20 MHz channels against each other.
complex_vector legacy_shifts(const band& where, int n_tx);
complex_vector stream_shifts(const band& where, int n_sts);
// The same for the streams whose bits are set, of the first four.
complex_vector some_stream_shifts(const band& where, unsigned streams);
// For `n_tx` antennas that take those streams in turn, [tx][fft_len].
complex_vector expanded_shifts(const band& where, unsigned streams, int n_tx);
// Those cyclic shifts alone.
complex_vector antenna_delays(const band& where, int n_tx);

// Symbols are counted from the legacy signal field, and the plan repeats after `period` of them.
// The 48 data carriers come once for each channel of the band.
carrier_plan legacy_plan(const band& where, int period);
// Symbols are counted from the first of the data.
carrier_plan mimo_plan(const band& where, format kind, int n_sts);

// The legacy pilots, and the signs of all pilots, repeat after this many symbols.
inline constexpr int polarity_period = 127;
float polarity(int symbol);
// The symbol of a plan whose pilots lie as in its first, with the polarity of the symbol `later`.
int index_with_polarity(int later);

} // namespace gr::vblast::wifi
