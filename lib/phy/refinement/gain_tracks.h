// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/refinement/channel_smoother.h"
#include "phy/tracking/channel_tracker.h"

namespace gr::vblast {

// What changes from symbol to symbol alike on all carriers: a complex gain that all share, one for
// each transmitter and each receiver, and the delay. They take up phase noise, a step of the AGC,
// separate oscillators and the SFO. With r the residual and s the part of the signal that a gain
// multiplies, each symbol gives the weighted LS step
//   gain *= 1 + s^H W r / s^H W s,
// and smooth_track() then smooths the gain's logarithm over the frame.
class gain_tracks
{
public:
    // As the first pass had them, for the grid's symbols after the training.
    void start(const symbol_grid& grid, const channel_tracker& first_pass);
    // Forgets all but each stream's CFO, in radians per symbol.
    void restart(const symbol_grid& grid, const std::vector<double>& stream_offsets);

    // From the grid's `received` to its `aligned`.
    void align(symbol_grid& grid, int symbol);
    // Does the same to one antenna's row of other values.
    void align(const symbol_grid& grid, int symbol, int rx, const gr_complex* from, gr_complex* to);
    gr_complex stream_gain(int tx, int symbol) const { return d_transmitters[tx].at(symbol); }
    // The part of a receiver's gain that the others do not share.
    gr_complex antenna_gain(int rx, int symbol) const { return d_receivers[rx].at(symbol); }

    // One step, from the grid's residual. The two sides can explain the same change, so they
    // alternate.
    enum class side { transmitters, receivers, common };
    void fit(const symbol_grid& grid, const channel_smoother& channel, side which);

    // Or symbol by symbol: predict(), then correct() by the pilots, and again by the decisions.
    void predict(const symbol_grid& grid, int symbol);
    void correct(const symbol_grid& grid, int symbol, bool by_decisions);

    // In radians per symbol.
    double frequency() const { return d_common.phase_slope; }
    double stream_frequency(int tx) const { return d_transmitters[tx].phase_slope; }

private:
    // Of the residual with what the model expects, and the latter's energy.
    struct correlation {
        gr_complex product;
        float energy = 0;

        void operator+=(const correlation& other)
        {
            product += other.product;
            energy += other.energy;
        }
        gr_complex change() const { return energy > 0 ? product / energy : 0; }
    };
    struct symbol_fit {
        correlation all;
        double delay = 0;
        double delay_energy = 0;
    };
    // A logarithm, by symbol.
    struct track {
        std::vector<double> size;
        std::vector<double> phase;
        std::vector<double> precisions;
        double phase_slope = 0;

        void reset(std::size_t n_symbols);
        gr_complex at(int symbol) const;
        void move(int symbol, gr_complex change, double precision);
        void carry_on(int symbol, double elapsed);
        void smooth(const std::vector<double>& times);
    };

    void separate(const symbol_grid& grid, int symbol);
    correlation correlate(const symbol_grid& grid, int symbol, int rx, const gr_complex* expected);
    symbol_fit measure(const symbol_grid& grid, int symbol);

    track d_common;
    std::vector<track> d_transmitters;
    std::vector<track> d_receivers;
    std::vector<double> d_delay; // samples
    double d_delay_slope = 0;
    std::optional<double> d_ramp_delay;
    complex_vector d_ramp; // for that delay, by cell
    complex_vector d_phasors;
    complex_vector d_weighted;
    complex_vector d_expected; // [rx][cell]
    complex_vector d_scaled;
    complex_vector d_taps;
};

} // namespace gr::vblast
