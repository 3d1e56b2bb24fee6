// SPDX-License-Identifier: GPL-3.0-or-later
#include "conversions.h"

#include <gnuradio/vblast/mimo_channel_model.h>

void bind_mimo_channel_model(pybind11::module& m)
{
    namespace py = pybind11;
    using namespace gr::vblast::bindings;
    using py::literals::operator""_a;
    using block = gr::vblast::mimo_channel_model;
    const gr::vblast::channel_options defaults;

    py::class_<block, gr::block, gr::basic_block, block::sptr>(
        m, "mimo_channel_model",
        "A seeded channel from n_tx to n_rx antennas. See docs/channel-model.md.")
        .def(py::init(
                 [](int n_tx, int n_rx, std::optional<float> snr_db, float tx_level,
                    const std::vector<float>& delay_profile, float k_factor, double doppler,
                    float tx_correlation, float rx_correlation, const py::object& taps,
                    const std::string& redraw_key, double freq_offset, double clock_ppm,
                    std::optional<float> tx_evm_db, std::uint64_t seed, int fft_len, int cp_len,
                    std::optional<float> backoff_db, double phase_noise,
                    std::optional<float> iq_image_db, const std::vector<double>& tx_freq_offsets,
                    const std::vector<double>& rx_freq_offsets, std::optional<float> interferer_db,
                    double interferer_bandwidth, double interferer_freq) {
                     std::vector<gr_complex> values;
                     int n_delays = 0;
                     if (!taps.is_none()) {
                         const auto array = complex_array::ensure(taps);
                         const py::ssize_t n = array ? array.ndim() : 0;
                         if (n < 3 || n > 4 || array.size() == 0 || array.shape(n - 3) != n_rx ||
                             array.shape(n - 2) != n_tx) {
                             throw py::value_error(
                                 "taps must be [rx, tx, delay] or [draw, rx, tx, delay], with " +
                                 std::to_string(n_rx) + " rx and " + std::to_string(n_tx) + " tx");
                         }
                         values.assign(array.data(), array.data() + array.size());
                         n_delays = static_cast<int>(array.shape(n - 1));
                     }
                     return block::make(n_tx, n_rx,
                                        { snr_db,
                                          tx_level,
                                          delay_profile,
                                          k_factor,
                                          doppler,
                                          tx_correlation,
                                          rx_correlation,
                                          values,
                                          n_delays,
                                          redraw_key,
                                          freq_offset,
                                          clock_ppm,
                                          tx_evm_db,
                                          seed,
                                          fft_len,
                                          cp_len,
                                          backoff_db,
                                          phase_noise,
                                          iq_image_db,
                                          tx_freq_offsets,
                                          rx_freq_offsets,
                                          interferer_db,
                                          interferer_bandwidth,
                                          interferer_freq });
                 }),
             "n_tx"_a, "n_rx"_a, py::kw_only(), "snr_db"_a = py::none(),
             "tx_level"_a = defaults.tx_level, "delay_profile"_a = defaults.delay_profile,
             "k_factor"_a = 0.0, "doppler"_a = 0.0, "tx_correlation"_a = 0.0,
             "rx_correlation"_a = 0.0, "taps"_a = py::none(), "redraw_key"_a = "",
             "freq_offset"_a = 0.0, "clock_ppm"_a = 0.0, "tx_evm_db"_a = py::none(), "seed"_a = 0,
             "fft_len"_a = 0, "cp_len"_a = 0, "backoff_db"_a = py::none(), "phase_noise"_a = 0.0,
             "iq_image_db"_a = py::none(), "tx_freq_offsets"_a = defaults.tx_freq_offsets,
             "rx_freq_offsets"_a = defaults.rx_freq_offsets, "interferer_db"_a = py::none(),
             "interferer_bandwidth"_a = defaults.interferer_bandwidth, "interferer_freq"_a = 0.0)
        .def("set_snr_db", &block::set_snr_db, "snr_db"_a)
        .def("set_interferer_db", &block::set_interferer_db, "interferer_db"_a)
        .def("set_freq_offset", &block::set_freq_offset, "freq_offset"_a)
        .def("set_tx_evm_db", &block::set_tx_evm_db, "tx_evm_db"_a);
}
