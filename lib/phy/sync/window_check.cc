// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/sync/window_check.h"

#include "phy/phasors.h"

#include <array>

namespace gr::vblast {

// The window is placed for the symbols after the training, and the training's prefix may be
// longer than theirs. So each training symbol is probed at both of its ends, with a window as
// near to that end as theirs would be.
window_check::window_check(const known_part& known)
    : d_known(known), d_phasors(known.symbol_len()), d_derotated(known.symbol_len())
{
    const training_field& training = known.training;
    const int n = known.fft_len;
    const std::vector<symbol_place>& windows = training.windows();
    for (std::size_t first = 0, last = 0; first < windows.size(); first = ++last) {
        while (last + 1 < windows.size() && windows[last + 1].offset == windows[last].offset + n &&
               windows[last + 1].prefix_len == windows[first].prefix_len &&
               std::equal(training.sent(0, last), training.sent(0, last) + n,
                          training.sent(0, last + 1))) {
            ++last;
        }
        const auto head = static_cast<int>(windows[first].offset - windows[first].prefix_len);
        const auto tail = static_cast<int>(windows[last].offset - known.prefix_len);
        if (head <= tail) {
            d_probes.push_back(head);
        }
        if (head < tail) {
            d_probes.push_back(tail);
        }
    }

    std::vector<int> empty;
    for (int position = 0; position < n; ++position) {
        bool is_empty = position != n / 2;
        for (int row = 0; row < training.n_tx() * training.n_windows(); ++row) {
            is_empty = is_empty && training.sent(0, 0)[row * n + position] == 0.0F;
        }
        if (is_empty) {
            empty.push_back(position - n / 2);
        }
    }
    for (int sample = 0; sample < known.symbol_len() && empty.size() >= 4; ++sample) {
        for (int i = 0; i < n_carriers; ++i) {
            d_kernels.push_back(
                phasor(-two_pi * empty[i * empty.size() / n_carriers] * sample / n));
            d_quadrature_kernels.push_back(d_kernels.back() * gr_complex(0, 1));
        }
    }
}

// A sliding Fourier transform, from the window that takes in the whole prefix to that with none.
void window_check::add_spill(const gr_complex* samples, gr_complex dc)
{
    const int n = d_known.fft_len;
    const int prefix = d_known.prefix_len;
    simd::offset_multiply(samples, dc, d_phasors.data(), d_derotated.data(), n + prefix);
    std::array<gr_complex, n_carriers> bins;
    simd::combine_rows(d_kernels.data(), d_derotated.data(), n, bins.data(), n_carriers);
    d_spill[prefix] += simd::energy(bins.data(), n_carriers);
    auto* parts = reinterpret_cast<float*>(bins.data());
    for (int i = 0; i < prefix; ++i) {
        const gr_complex change = d_derotated[i + n] - d_derotated[i];
        const auto* straight = reinterpret_cast<const float*>(&d_kernels[i * n_carriers]);
        const auto* quadrature =
            reinterpret_cast<const float*>(&d_quadrature_kernels[i * n_carriers]);
        float energy = 0;
#pragma omp simd reduction(+ : energy)
        for (int k = 0; k < 2 * n_carriers; ++k) {
            parts[k] += change.real() * straight[k] + change.imag() * quadrature[k];
            energy += parts[k] * parts[k];
        }
        d_spill[prefix - 1 - i] += energy;
    }
}

int window_check::advance_for(const sample_stretch& samples, const frame_sync& sync)
{
    if (d_kernels.empty() || d_probes.empty()) {
        return sync.advance;
    }
    fill_phasors(d_phasors, 0, -sync.frequency);
    const int prefix = d_known.prefix_len;
    std::vector<float> total(prefix + 1);
    for (int rx = 0; rx < samples.n_antennas(); ++rx) {
        d_spill.assign(prefix + 1, 0);
        for (const int offset : d_probes) {
            add_spill(samples.at(rx, sync.start + offset), sync.dc[rx]);
        }
        const float least = *std::min_element(d_spill.begin(), d_spill.end());
        for (int i = 0; i <= prefix && least > 0; ++i) {
            total[i] += d_spill[i] / least;
        }
    }
    const auto best = std::min_element(total.begin(), total.end());
    // The window moves if another spills 1.8 dB less, which is two deviations for two probes on
    // eight carriers. It goes to the middle of those that are within 1 dB of the best.
    constexpr float worth_moving = 1.5F;
    constexpr float as_good = 1.25F;
    if (!(total[sync.advance] > worth_moving * *best)) {
        return sync.advance;
    }
    const auto is_worse = [&](float spill) { return spill > as_good * *best; };
    const auto first =
        std::find_if(std::make_reverse_iterator(best), total.rend(), is_worse).base();
    const auto end = std::find_if(best, total.end(), is_worse);
    return static_cast<int>(first - total.begin() + (end - first) / 2);
}

} // namespace gr::vblast
