// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/ofdm/demodulator.h"

#include "phy/phasors.h"

namespace gr::vblast {

demodulator::demodulator(int fft_len, int usual_prefix_len, int n_rx)
    : d_usual_prefix_len(usual_prefix_len),
      d_fft_len(fft_len),
      d_cfo_phasors(fft_len),
      d_factors(fft_len),
      d_ramp(fft_len, 1)
{
    d_sync.dc.resize(n_rx);
    fft_plan::of_this_thread(fft_len, fft_plan::forward); // FFTW's trials precede the first frame
}

void demodulator::start(const frame_sync& sync)
{
    d_sync = sync;
    d_carriers = nullptr;
    d_slip = 0;
    d_waves.resize(sync.tones.size(), complex_vector(d_fft_len));
    fill_phasors(d_cfo_phasors, 0, two_pi / 2 - sync.frequency); // the half cycle shifts the FFT
}

void demodulator::set_size(int fft_len, int comb)
{
    d_comb = comb;
    if (fft_len / comb == d_fft_len) {
        return;
    }
    d_fft_len = fft_len / comb;
    for (complex_vector& wave : d_waves) {
        wave.resize(d_fft_len);
    }
    d_factors.resize(d_fft_len);
    d_ramp.assign(d_fft_len, 1);
    d_ramp_delay = 0;
    d_cfo_phasors.resize(d_fft_len);
    fill_phasors(d_cfo_phasors, 0, two_pi / 2 - d_sync.frequency);
}

// Moves the bins of a short transform to their carriers.
void demodulator::spread(const std::vector<gr_complex*>& out) const
{
    for (gr_complex* values : out) {
        for (int bin = d_fft_len - 1; bin >= 0; --bin) {
            values[bin * d_comb] = values[bin];
            std::fill_n(values + bin * d_comb + 1, d_comb - 1, 0);
        }
    }
}

// The paths keep their place about the middle of the prefix, whatever its length.
std::int64_t demodulator::delay_of(symbol_place place) const
{
    if (d_sync.later && place.offset >= d_sync.later->from) {
        return d_slip - d_sync.later->advance;
    }
    return d_slip - std::clamp(d_sync.advance + (place.prefix_len - d_usual_prefix_len) / 2, 0,
                               place.prefix_len);
}

void demodulator::transform(const sample_stretch& samples,
                            symbol_place place,
                            const std::vector<gr_complex*>& out)
{
    const int n = d_fft_len;
    fft_plan& fft = fft_plan::of_this_thread(n, fft_plan::forward);
    const std::int64_t delay = delay_of(place);
    const double lateness = static_cast<double>(delay) +
                            d_sync.clock * (static_cast<double>(place.offset + delay) + n / 2.0);
    if (lateness != d_ramp_delay) {
        const double slope = -two_pi * std::fmod(lateness, n) / n;
        fill_phasors(d_ramp, -slope * n / 2, slope);
        d_ramp_delay = lateness;
    }
    const std::int64_t first = d_sync.start + place.offset + delay;
    const gr_complex rotation =
        phasor(-d_sync.frequency * static_cast<double>(place.offset + delay));
    simd::scale(d_cfo_phasors.data(), rotation / std::sqrt(static_cast<float>(n)), d_factors.data(),
                n);
    for (std::size_t t = 0; t < d_waves.size(); ++t) {
        d_sync.tones[t].fill(d_waves[t], first);
        simd::multiply(d_waves[t].data(), d_factors.data(), d_waves[t].data(), n);
    }
    for (int rx = 0; rx < static_cast<int>(out.size()); ++rx) {
        simd::offset_multiply(samples.at(rx, first), d_sync.dc[rx], d_factors.data(), fft.in(), n);
        for (std::size_t t = 0; t < d_waves.size(); ++t) {
            simd::add_scaled(d_waves[t].data(), -d_sync.tones[t].amplitudes[rx], fft.in(), n);
        }
        if (d_sync.clock != 0) {
            d_window.assign(fft.in(), fft.in() + n);
        }
        simd::multiply(fft.execute(), d_ramp.data(), out[rx], n);
        if (d_sync.clock != 0) {
            remove_clock_ici(fft, out[rx]);
        }
    }
}

void demodulator::remove_clock_ici(fft_plan& fft, gr_complex* out)
{
    const int middle = d_fft_len / 2;
    for (int i = 0; i < d_fft_len; ++i) {
        fft.in()[i] = d_window[i] * static_cast<float>(i - middle);
    }
    simd::multiply(fft.execute(), d_ramp.data(), d_window.data(), d_fft_len);
    const gr_complex step(0, static_cast<float>(two_pi * d_sync.clock / d_fft_len));
    for (int i = 0; i < d_fft_len; ++i) {
        d_window[i] *= static_cast<float>(i - middle);
    }
    simd::add_scaled(d_window.data(), -step, out, d_fft_len);
}

void demodulator::take_next(const sample_stretch& samples,
                            std::int64_t end,
                            symbol_place place,
                            const carrier_plan* carriers,
                            std::int64_t index,
                            const std::vector<gr_complex*>& out,
                            const std::vector<gr_complex*>* images)
{
    follow_tones(samples, place, end);
    transform(samples, place, out);
    if (images != nullptr) {
        transform_image(samples, place, *images);
    }
    if (d_comb > 1) {
        spread(out);
        spread(images != nullptr ? *images : std::vector<gr_complex*>());
    }
    if (carriers != nullptr) {
        follow_clock(out, place, *carriers, index);
    }
}

// With the phasors that transform() has left.
void demodulator::transform_image(const sample_stretch& samples,
                                  symbol_place place,
                                  const std::vector<gr_complex*>& out)
{
    const int n = d_fft_len;
    fft_plan& fft = fft_plan::of_this_thread(n, fft_plan::forward);
    for (int rx = 0; rx < static_cast<int>(out.size()); ++rx) {
        const gr_complex* x = samples.at(rx, end_of(place) - n);
        std::transform(x, x + n, fft.in(),
                       [dc = d_sync.dc[rx]](gr_complex value) { return value - dc; });
        for (std::size_t t = 0; t < d_waves.size(); ++t) {
            d_sync.tones[t].fill(d_waves[t], end_of(place) - n);
            simd::add_scaled(d_waves[t].data(), -d_sync.tones[t].amplitudes[rx], fft.in(), n);
        }
        simd::multiply_conjugate(d_factors.data(), fft.in(), fft.in(), n);
        simd::multiply(fft.execute(), d_ramp.data(), out[rx], n);
    }
}

// Fits the tones again if the window has moved on from their last fit.
void demodulator::follow_tones(const sample_stretch& samples, symbol_place place, std::int64_t end)
{
    if (d_sync.tones.empty() || end_of(place) <= d_sync.tones[0].holds_until) {
        return;
    }
    const std::int64_t to = std::min(end, end_of(place) + tone_stretch / 2);
    const std::int64_t from = std::max(d_sync.start, to - tone_stretch);
    sample_stretch rest(samples.n_antennas());
    rest.restart(from);
    rest.extend_from(samples, to);
    for (tone& spur : d_sync.tones) {
        spur.fit(rest, from, to);
        spur.subtract_from(rest);
    }
}

void demodulator::follow_clock(const std::vector<gr_complex*>& symbol,
                               symbol_place place,
                               const carrier_plan& carriers,
                               std::int64_t index)
{
    if (d_carriers != &carriers) {
        d_carriers = &carriers;
        d_clock.start(carriers, static_cast<int>(symbol.size()), place.prefix_len + d_fft_len);
    }
    d_clock.add(symbol, index);
    const double lag = (d_clock.drift() - d_sync.clock) * static_cast<double>(place.offset) -
                       static_cast<double>(d_slip);
    constexpr double largest_lag = 0.6; // half a sample, and some hysteresis
    if (std::abs(lag) > largest_lag) {
        d_slip += lag > 0 ? 1 : -1;
    }
}

} // namespace gr::vblast
