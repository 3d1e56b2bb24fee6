// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/sync/preamble_check.h"

namespace gr::vblast {
namespace {

// Of the squared correlation. Unrelated symbols on n carriers give about 1 / n.
constexpr float least_likeness = 0.2F;

// Whether some antenna's preamble is much like some antenna's training.
bool is_mistakable(const known_part& known)
{
    const int n = known.fft_len;
    const auto training =
        known.symbols.begin() + static_cast<std::ptrdiff_t>(known.n_preamble_symbols);
    const auto alike = [n](const known_symbol& a, const known_symbol& b) {
        for (const gr_complex* x = a.values.data(); x != a.values.data() + a.values.size();
             x += n) {
            for (const gr_complex* y = b.values.data(); y != b.values.data() + b.values.size();
                 y += n) {
                if (std::norm(simd::dot(x, y, n)) >
                    least_likeness * simd::energy(x, n) * simd::energy(y, n)) {
                    return true;
                }
            }
        }
        return false;
    };
    return std::find_first_of(known.symbols.begin(), training, training, known.symbols.end(),
                              alike) != training;
}

} // namespace

preamble_check::preamble_check(const known_part& known, int n_rx)
    : d_known(known), d_field(known.training), d_demodulator(known.fft_len, known.prefix_len, n_rx)
{
    int offset = is_mistakable(known) ? 0 : known.training_begin();
    for (auto symbol = known.symbols.begin(); offset < known.training_begin(); ++symbol) {
        complex_vector sent(symbol->values.size());
        simd::multiply(symbol->values.data(), d_field.shifts().data(), sent.data(),
                       static_cast<int>(sent.size()));
        offset += symbol->prefix_len;
        for (int repeat = 0; repeat < symbol->repeats; ++repeat, offset += known.fft_len) {
            if (!is_skipped(*symbol)) {
                d_symbols.push_back({ { offset, symbol->prefix_len }, sent });
            }
        }
    }
}

preamble_check::result preamble_check::test(const sample_stretch& samples,
                                            const frame_sync& sync,
                                            training_check& training)
{
    const int n = d_known.fft_len;
    const int n_rx = samples.n_antennas();
    const std::size_t n_taps = d_field.shifts().size();
    result found;
    if (d_symbols.empty()) {
        return found;
    }
    d_taps.resize(n_rx * n_taps);
    const std::vector<float> gains(training.last().n_functions, 1);
    d_heard.resize(n_rx * static_cast<std::size_t>(n));
    d_outputs.resize(n_rx);
    d_expected.resize(n);
    for (int rx = 0; rx < n_rx; ++rx) {
        training.fit().synthesise(training.fit().antennas()[rx], gains, &d_taps[rx * n_taps]);
        d_outputs[rx] = &d_heard[rx * n];
    }
    d_demodulator.start(sync);
    const auto n_used = static_cast<float>(d_field.positions().size());
    float best = 0;
    for (const auto& [place, sent] : d_symbols) {
        d_demodulator.transform(samples, place, d_outputs);
        std::complex<double> product;
        double heard = 0;
        double expected = 0;
        for (int rx = 0; rx < n_rx; ++rx) {
            simd::sum_products({ &d_taps[rx * n_taps], n }, { sent.data(), n }, d_field.n_tx(),
                               d_expected.data(), n);
            const double weight = training.weights()[rx];
            product +=
                weight * std::complex<double>(simd::dot(d_outputs[rx], d_expected.data(), n));
            heard += weight * d_field.solver().energy(d_outputs[rx], 0);
            expected += weight * simd::energy(d_expected.data(), n);
        }
        const auto share =
            static_cast<float>(std::norm(product) / std::max(heard * expected, 1e-30));
        found.gain -= (n_used - 1) * std::log(std::max(1 - share, training.last().residual));
        best = std::max(best, share);
    }
    found.is_there = best > (1 - training.last().residual) / 2;
    return found;
}

} // namespace gr::vblast
