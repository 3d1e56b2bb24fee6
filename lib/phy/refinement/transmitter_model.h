// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/ofdm/fft.h"
#include "phy/refinement/channel_smoother.h"

#include <array>
#include <optional>

namespace gr::vblast {

// What each transmitter adds to its points: its amplifier's distortion, and the inter-carrier
// interference (ICI) from a CFO of its own. The amplifier is a memoryless polynomial,
//   x + a1 x |x| + a2 x |x|^2 + a3 x |x|^3,
// whose factors come from weighted least squares on the residual. Each term is made at twice the
// sample rate, as a real amplifier would, and at the rate itself, as clipping in the digital
// baseband would.
class transmitter_model
{
public:
    void start(const symbol_grid& grid);

    // The offset in radians per sample, and how many samples into the FFT window the body of the
    // transmitter's symbol begins. Offsets whose leakage stays below `noise` are passed over.
    void set_offset(int tx, double frequency, double lag, float noise);

    // Adds to `points`, [cell], what the transmitter makes of them.
    void distort(int tx, gr_complex* points);

    // One step, from the grid's residual. An amplifier that explains no more than chance is linear.
    // `stream_gains` is [symbol][tx].
    void fit(const symbol_grid& grid,
             const channel_smoother& channel,
             const complex_vector& stream_gains);

    // The distortion's power relative to the signal's, in the band; 0 if linear.
    float distortion(int tx) const { return d_streams[tx].distortion; }

private:
    static constexpr int n_powers = 3;
    static constexpr int n_terms = 1 + 2 * n_powers; // x itself comes first

    struct stream {
        std::array<gr_complex, n_terms> factors{};
        float distortion = 0;
        complex_vector leakage; // a factor for each sample of the window; none without an offset
    };
    // Transforms at one rate.
    struct rate {
        explicit rate(int size) : size(size) {}
        fft_plan& inverse() const { return fft_plan::of_this_thread(size, fft_plan::inverse); }
        fft_plan& forward() const { return fft_plan::of_this_thread(size, fft_plan::forward); }

        int size;
        std::vector<int> bins; // by cell
        std::vector<float> sizes;
    };

    const gr_complex* to_samples(rate& at, const gr_complex* points) const;
    void add_cells(rate& at, gr_complex* cells) const;
    void make_terms(const gr_complex* points, int count);
    bool fit_stream(const symbol_grid& grid,
                    const channel_smoother& channel,
                    const complex_vector& stream_gains,
                    int tx,
                    int count);

    const carrier_plan* d_carriers = nullptr;
    int d_n_cells = 0;
    std::array<std::optional<rate>, 2> d_rates; // twice the sample rate, and once
    std::vector<stream> d_streams;
    complex_vector d_terms; // [term][cell]
    complex_vector d_taps;
};

} // namespace gr::vblast
