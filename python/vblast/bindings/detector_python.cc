// SPDX-License-Identifier: GPL-3.0-or-later
#include "conversions.h"
#include "recycled_array.h"

#include <gnuradio/vblast/detector.h>

namespace gr::vblast::bindings {
namespace {

using real_array = py::array_t<float, py::array::c_style | py::array::forcecast>;

template <class T>
py::array_t<T> new_result(const std::vector<py::ssize_t>& shape, view<T>& written_through)
{
    py::array_t<T> result = recycled_array<T>(shape);
    const auto depth = static_cast<int>(shape.size() > 3 ? shape[3] : 1);
    written_through = view<T>::packed(result.mutable_data(), static_cast<int>(shape[1]),
                                      static_cast<int>(shape[2]), depth);
    return result;
}

detector_settings with_points(detector_settings settings, constellation_argument given)
{
    settings.points = std::move(given.points);
    settings.stream_points = std::move(given.stream_points);
    return settings;
}

// A detector with its arrays: `y` is [symbol, carrier, rx] and `h` is [symbol or 1, carrier,
// rx, tx]. With no list of `outputs` it writes them all. The benchmark runs one many times.
class detection
{
public:
    detection(const py::array& y,
              const py::array& h,
              const py::object& noise_var,
              const py::object& constellation,
              const std::string& method,
              bool soft,
              std::optional<float> tx_evm_db,
              const py::object& noise_cov,
              int threads,
              const std::string& assumed_order,
              const std::optional<std::vector<std::string>>& outputs,
              const py::object& prior)
        : d_detector(with_points({ extent_of(h, 3),
                                   extent_of(h, 2),
                                   extent_of(h, 1),
                                   {},
                                   method,
                                   soft,
                                   tx_evm_db,
                                   to_noise_cov(noise_cov),
                                   threads,
                                   assumed_order },
                                 to_constellations(constellation))),
          d_y(y),
          d_h(h)
    {
        if (d_y.shape(1) != d_h.shape(1) || d_y.shape(2) != d_h.shape(2) ||
            (d_h.shape(0) != 1 && d_h.shape(0) != d_y.shape(0))) {
            throw py::value_error("the shapes of y and H do not agree");
        }
        if (!prior.is_none()) {
            take_prior(prior);
        }
        const real_array noise(noise_var);
        d_detector.set_noise_var({ noise.data(), noise.data() + noise.size() });
        const std::vector<py::ssize_t> per_vector = { d_y.shape(0), extent(1), extent(3) };
        const std::vector<py::ssize_t> per_matrix = { d_h.shape(0), extent(1), extent(3) };
        const auto add = [&](const char* name, const std::vector<py::ssize_t>& shape, auto& to) {
            if (!outputs || std::count(outputs->begin(), outputs->end(), name) > 0) {
                d_results[name] = new_result(shape, to);
            }
        };
        add("indices", per_vector, d_output.indices);
        add("symbols", per_vector, d_output.symbols);
        add("estimates", per_vector, d_output.estimates);
        add("order", per_matrix, d_report.order);
        add("sinr", per_matrix, d_report.sinr);
        if (soft) {
            add("llr", { d_y.shape(0), extent(1), extent(3), d_detector.bits_per_point() },
                d_output.llr);
        }
    }

    // The arrays are the same each time.
    py::dict run()
    {
        const py::ssize_t n_symbols = d_y.shape(0);
        const bool held = d_h.shape(0) == 1;
        const auto y = view<const std::complex<float>>::packed(d_y.data(), extent(1), extent(2));
        auto channel = channel_view::packed(d_h.data(), extent(2), extent(3));
        channel = channel.per_symbol(held ? 0 : channel.carrier_stride * extent(1));
        {
            const py::gil_scoped_release unlocked;
            if (n_symbols == 0 && held) {
                d_detector.set_channel(channel, d_report);
            }
            d_detector.detect(channel, y, n_symbols, d_output, d_report, d_prior_view);
        }
        return d_results;
    }

private:
    void take_prior(const py::object& prior)
    {
        d_prior = real_array(prior);
        const int bits = d_detector.bits_per_point();
        const std::vector<py::ssize_t> wanted{ d_y.shape(0), extent(1), extent(3), bits };
        if (std::vector(d_prior.shape(), d_prior.shape() + d_prior.ndim()) != wanted) {
            throw py::value_error("prior must be [..., tx, bit], with " +
                                  std::to_string(extent(3)) + " streams of " +
                                  std::to_string(bits) + " bits");
        }
        d_prior_view = view<const float>::packed(d_prior.data(), extent(1), extent(3), bits);
    }

    static int extent_of(const py::array& array, int axis)
    {
        return static_cast<int>(std::min<py::ssize_t>(array.shape(axis), INT_MAX));
    }
    int extent(int axis) const { return extent_of(d_h, axis); }

    detector d_detector; // first, so that sizes are checked before any array is converted
    complex_array d_y;
    complex_array d_h;
    real_array d_prior;
    view<const float> d_prior_view;
    detector_output d_output;
    channel_report d_report;
    py::dict d_results;
};

} // namespace
} // namespace gr::vblast::bindings

void bind_detector(pybind11::module& m)
{
    using namespace gr::vblast;
    namespace py = pybind11;
    py::class_<bindings::detection>(m, "_detection_run")
        .def(py::init<const py::array&, const py::array&, const py::object&, const py::object&,
                      const std::string&, bool, std::optional<float>, const py::object&, int,
                      const std::string&, const std::optional<std::vector<std::string>>&,
                      const py::object&>(),
             py::arg("y"), py::arg("H"), py::arg("noise_var"), py::arg("constellation"),
             py::arg("method") = "osic", py::arg("soft") = false, py::arg("tx_evm_db") = py::none(),
             py::arg("noise_cov") = py::none(), py::arg("threads") = 1,
             py::arg("assumed_order") = "fixed", py::arg("outputs") = py::none(),
             py::arg("prior") = py::none())
        .def("__call__", &bindings::detection::run);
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
    m.def("_stream_points", [](const pybind11::object& constellation) {
        return bindings::to_constellations(constellation).stream_points;
    });
    m.def("instruction_sets", &instruction_sets,
          "The instruction sets that this machine can run the detector on, fastest first.");
    m.def("instruction_set", &instruction_set,
          "The instruction set that a new detector takes: the fastest, or VBLAST_ISA's.");
}
