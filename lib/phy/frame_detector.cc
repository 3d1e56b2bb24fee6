// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/frame_detector.h"

#include "phy/phasors.h"

namespace gr::vblast {
namespace {

detector_settings plain_settings(int n_rx, const std::string& method)
{
    return { 1, n_rx, 1, constellation_points("bpsk"), method, false, {}, {}, 1 };
}

// A product of 24 stays within a double's range, and takes one logarithm.
float mean_decibels(const float* ratios, int n)
{
    double sum = 0;
    for (int first = 0; first < n; first += 24) {
        double product = 1;
        for (int i = first; i < std::min(first + 24, n); ++i) {
            product *= std::clamp<double>(ratios[i], 1e-10, 1e10);
        }
        sum += 10 * std::log10(product);
    }
    return static_cast<float>(sum / n);
}

} // namespace

frame_status status_of(verdict outcome, const point_statistics& points)
{
    if (outcome == verdict::unchecked) {
        return points.fits() ? frame_status::good : frame_status::noise;
    }
    return outcome == verdict::passed ? frame_status::good : frame_status::crc;
}

void check_method(const std::string& method) { const detector trial(plain_settings(1, method)); }

frame_detector::frame_detector(int n_rx)
    : d_n_rx(n_rx), d_detector(plain_settings(n_rx, "osic")), d_settings(d_detector.settings())
{
}

void frame_detector::start(const field& data, const std::string& method, bool soft, bool needs_fit)
{
    const carrier_plan& carriers = *data.carriers;
    if (data.carriers != d_field.carriers || data.constellation != d_field.constellation ||
        data.stream_constellations != d_field.stream_constellations ||
        data.n_paired != d_field.n_paired || method != d_settings.method ||
        soft != d_settings.soft) {
        d_settings.n_tx = carriers.n_tx();
        d_settings.n_rx = d_n_rx;
        if (data.n_paired > 0) {
            d_pair.start(d_n_rx, carriers.n_tx(), data.n_paired, carriers.n_cells());
            d_settings.n_tx = d_pair.n_columns();
            d_settings.n_rx = d_pair.n_rows();
            d_pair_decisions.assign(d_pair.n_columns() * std::size_t(carriers.n_cells()), 0);
        }
        d_settings.n_carriers = carriers.n_data();
        take_constellations(data);
        d_settings.method = method;
        d_settings.soft = soft;
        d_settings_are_new = true;
        d_output = {};
        d_input.carrier_stride = d_output.symbols.carrier_stride =
            d_output.estimates.carrier_stride = 1;
        d_output.llr.carrier_stride = d_bits;
    }
    d_field = data;
    d_symbol_errors.clear();
    d_sinr.assign(d_settings.n_tx * static_cast<std::size_t>(carriers.n_data()), 0);
    keep_symbols(soft ? data.size() : 0);
    d_statistics.start(n_streams(), d_settings.points, needs_fit);
    for (std::size_t tx = 0; tx < d_settings.stream_points.size(); ++tx) {
        d_statistics.set_points(static_cast<int>(tx), d_settings.stream_points[tx]);
    }
}

void frame_detector::keep_symbols(int count)
{
    const std::size_t n_detections = d_field.n_paired > 0 ? count / 2 : count;
    d_estimates.resize(std::min(d_estimates.size(), n_detections * d_sinr.size()));
    d_llr.resize(std::min(d_llr.size(), d_estimates.size() * d_bits));
}

void frame_detector::take_constellations(const field& data)
{
    d_settings.points.clear();
    d_settings.stream_points.clear();
    if (data.stream_constellations.empty()) {
        d_settings.points = constellation_points(data.constellation);
    }
    for (const std::string& name : data.stream_constellations) {
        d_settings.stream_points.push_back(name.empty() ? complex_vector()
                                                        : constellation_points(name));
    }
    d_bits = 1;
    for (int tx = 0; tx < d_settings.n_tx; ++tx) {
        d_bits = std::max(d_bits, bits_per_point(tx));
    }
}

int frame_detector::bits_per_point(int tx) const
{
    const auto& each = d_settings.stream_points;
    int bits = 0;
    while (2U << bits <= (each.empty() ? d_settings.points : each[tx]).size()) {
        ++bits;
    }
    return bits;
}

void frame_detector::set_channel(const channel_state& state, const complex_vector& second_taps)
{
    if (d_settings_are_new || d_settings.tx_evm_db != state.tx_evm_db) {
        d_settings.tx_evm_db = state.tx_evm_db;
        d_detector.configure(d_settings);
        d_settings_are_new = false;
    }
    d_detector.set_noise_var({ state.noise_var });
    const complex_vector& taps =
        d_field.n_paired > 0 ? d_pair.channel(state.taps, second_taps) : state.taps;
    d_detector.set_channel(
        channel_view::planar(taps.data(), d_field.carriers->n_cells()),
        { view<float>::planar(d_sinr.data(), d_settings.n_carriers, d_settings.n_tx), {} });
}

void frame_detector::detect(int symbol,
                            const gr_complex* received,
                            gr_complex* decisions,
                            const float* prior)
{
    const int n_cells = d_field.carriers->n_cells();
    const int n_data = d_settings.n_carriers;
    const bool is_pair = d_field.n_paired > 0;
    const std::size_t first = d_settings.soft ? (is_pair ? symbol / 2 : symbol) * d_sinr.size() : 0;
    d_symbol = symbol;
    if (is_pair) {
        received = d_pair.take(symbol % 2, received);
    }
    if (!decides(symbol)) {
        return;
    }
    d_estimates.resize(std::max(d_estimates.size(), first + d_sinr.size()));
    d_llr.resize(d_settings.soft ? d_estimates.size() * d_bits : 0);
    for (int rx = 0; rx < d_settings.n_rx; ++rx) {
        d_input.antenna[rx] = received + rx * n_cells;
    }
    for (int tx = 0; tx < d_settings.n_tx; ++tx) {
        d_output.symbols.antenna[tx] =
            (is_pair ? d_pair_decisions.data() : decisions) + tx * n_cells;
        d_output.estimates.antenna[tx] = &d_estimates[first + tx * n_data];
        d_output.llr.antenna[tx] =
            d_settings.soft ? &d_llr[(first + tx * n_data) * d_bits] : nullptr;
    }
    if (prior != nullptr) {
        d_detector.detect(d_input, 1, d_output,
                          view<const float>::planar(prior, n_data, d_settings.n_tx, d_bits));
    } else {
        d_detector.detect(d_input, 1, d_output);
    }
    if (is_pair) {
        unstack(decisions);
    }

    for (const int cell : d_field.carriers->pattern_of(d_field.first_index + symbol).pilots) {
        for (int tx = 0; tx < d_settings.n_tx && cell < n_data; ++tx) {
            d_output.estimates.antenna[tx][cell] = 0;
            if (d_settings.soft) {
                std::fill_n(d_output.llr.at(0, cell, tx), d_bits, 0.0F);
            }
        }
    }
}

// The second symbol's points were detected as their conjugates. `decisions` gets what the antennas
// sent.
void frame_detector::unstack(gr_complex* decisions)
{
    for (int column = n_streams(); column < d_settings.n_tx; ++column) {
        for (int cell = 0; cell < d_settings.n_carriers; ++cell) {
            for (const view<gr_complex>* points : { &d_output.symbols, &d_output.estimates }) {
                points->antenna[column][cell] = std::conj(points->antenna[column][cell]);
            }
        }
        if (d_settings.soft) {
            conjugate_llrs(d_output.llr.antenna[column], d_bits, d_settings.n_carriers);
        }
    }
    space_time_encode(d_pair_decisions.data(), n_streams(), d_field.n_paired,
                      d_field.carriers->n_cells(), 1, decisions);
}

void frame_detector::accept(const gr_complex* decisions)
{
    decisions = d_field.n_paired > 0 ? d_pair_decisions.data() : decisions;
    const std::vector<int>& cells = d_field.carriers->data_cells(d_field.first_index + d_symbol);
    if (!decides(d_symbol) || cells.empty()) {
        return;
    }
    float error = 0;
    for (int tx = 0; tx < d_settings.n_tx; ++tx) {
        error += d_statistics.add(tx % n_streams(), d_output.estimates.antenna[tx],
                                  decisions + tx * d_field.carriers->n_cells(), cells);
    }
    d_symbol_errors.push_back(error / static_cast<float>(cells.size() * d_settings.n_tx));
}

void frame_detector::measure(frame_measurements& measured) const
{
    const int n_data = d_settings.n_carriers;
    measured.carrier_sinr.assign(d_sinr.begin(), d_sinr.begin() + n_streams() * n_data);
    measured.evm_db = d_statistics.evm_db();
    measured.sinr_db.resize(n_streams());
    for (int tx = 0; tx < n_streams(); ++tx) {
        measured.sinr_db[tx] = mean_decibels(&d_sinr[tx * n_data], n_data);
    }
}

} // namespace gr::vblast
