// SPDX-License-Identifier: GPL-3.0-or-later
#include "conversions.h"

#include <gnuradio/vblast/detector.h>

namespace gr::vblast::bindings {
namespace {

template <class T>
py::array_t<T> new_result(const std::vector<py::ssize_t>& shape, view<T>& written_through)
{
    py::array_t<T> result(shape);
    const auto depth = static_cast<int>(shape.size() > 3 ? shape[3] : 1);
    written_through = view<T>::packed(result.mutable_data(), static_cast<int>(shape[1]),
                                      static_cast<int>(shape[2]), depth);
    return result;
}

// `y` is [symbol, carrier, rx] and `h` is [symbol or 1, carrier, rx, tx].
py::tuple
detect_arrays(const complex_array& y,
              const complex_array& h,
              const py::array_t<float, py::array::c_style | py::array::forcecast>& noise_var,
              const py::object& constellation,
              const std::string& method,
              bool soft,
              std::optional<float> tx_evm_db,
              const py::object& noise_cov,
              int threads,
              const std::string& assumed_order)
{
    const py::ssize_t n_symbols = y.shape(0);
    const py::ssize_t n_estimates = h.shape(0);
    const auto extent = [&](int axis) {
        return static_cast<int>(std::min<py::ssize_t>(h.shape(axis), INT_MAX));
    };
    const int n_carriers = extent(1);
    const int n_rx = extent(2);
    const int n_tx = extent(3);
    if (y.shape(1) != n_carriers || y.shape(2) != n_rx ||
        (n_estimates != 1 && n_estimates != n_symbols)) {
        throw py::value_error("the shapes of y and H do not agree");
    }
    detector engine({ n_tx, n_rx, n_carriers, to_points(constellation), method, soft, tx_evm_db,
                      to_noise_cov(noise_cov), threads, assumed_order });
    engine.set_noise_var({ noise_var.data(), noise_var.data() + noise_var.size() });

    detector_output output;
    channel_report report;
    const std::vector<py::ssize_t> per_vector = { n_symbols, n_carriers, n_tx };
    const std::vector<py::ssize_t> per_matrix = { n_estimates, n_carriers, n_tx };
    py::object llr = py::none();
    if (soft) {
        llr = new_result({ n_symbols, n_carriers, n_tx, engine.bits_per_point() }, output.llr);
    }
    py::tuple results = py::make_tuple(
        new_result(per_vector, output.indices), new_result(per_vector, output.symbols),
        new_result(per_vector, output.estimates), new_result(per_matrix, report.order),
        new_result(per_matrix, report.sinr), llr);
    const auto received = view<const std::complex<float>>::packed(y.data(), n_carriers, n_rx);
    auto channel = channel_view::packed(h.data(), n_rx, n_tx);
    if (n_estimates != 1) {
        channel = channel.per_symbol(channel.carrier_stride * n_carriers);
    }
    {
        const py::gil_scoped_release unlocked;
        if (n_symbols == 0 && n_estimates == 1) {
            engine.set_channel(channel, report);
        }
        engine.detect(channel, received, n_symbols, output, report);
    }
    return results;
}

} // namespace
} // namespace gr::vblast::bindings

void bind_detector(pybind11::module& m)
{
    using namespace gr::vblast;
    m.def("_detect", &bindings::detect_arrays);
    m.def(
        "constellation_points",
        [](const pybind11::object& constellation) {
            const auto points = bindings::to_points(constellation);
            return bindings::complex_array(static_cast<pybind11::ssize_t>(points.size()),
                                           points.data());
        },
        pybind11::arg("constellation"),
        "The points of a named constellation or a GNU Radio constellation object, as a\n"
        "complex64 array. A point's index is its bit label, most significant bit first.");
    m.def("instruction_sets", &instruction_sets,
          "The instruction sets that this machine can run the detector on, fastest first.");
    m.def("instruction_set", &instruction_set,
          "The instruction set that a new detector takes: the fastest, or VBLAST_ISA's.");
}
