// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// Python arguments that need more than a cast.

#include <gnuradio/vblast/constellation.h>

#include <pybind11/complex.h>
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <algorithm>

namespace gr::vblast::bindings {

namespace py = pybind11;

using complex_array = py::array_t<std::complex<float>, py::array::c_style | py::array::forcecast>;

inline std::string brief_repr(const py::handle& value)
{
    return py::str(py::module::import("reprlib").attr("repr")(value));
}

// From a name, a GNU Radio constellation object or a sequence of points.
inline std::vector<std::complex<float>> to_points(py::object constellation)
{
    if (py::isinstance<py::str>(constellation)) {
        return constellation_points(constellation.cast<std::string>());
    }
    if (py::hasattr(constellation, "dimensionality")) {
        const int dimensionality = constellation.attr("dimensionality")().cast<int>();
        if (dimensionality != 1) {
            throw py::value_error("constellation has dimensionality " +
                                  std::to_string(dimensionality) + "; it must be 1");
        }
        constellation = constellation.attr("points")();
    }
    if (py::isinstance<py::array>(constellation) && py::array(constellation).size() > 1 << 16) {
        throw py::value_error("constellation has " +
                              std::to_string(py::array(constellation).size()) +
                              " points; it must have from 2 to 65536");
    }
    const auto points = complex_array::ensure(constellation);
    if (!points || points.ndim() != 1) {
        throw py::value_error("constellation is " + brief_repr(constellation) +
                              "; it must be a name, a GNU Radio constellation object or "
                              "a one-dimensional array of points");
    }
    return { points.data(), points.data() + points.size() };
}

// One constellation for all streams, or else one for each.
struct constellation_argument {
    std::vector<std::complex<float>> points;
    std::vector<std::vector<std::complex<float>>> stream_points;
};

// A list or a tuple is one constellation if it holds only numbers. None in it is a silent antenna.
inline constellation_argument to_constellations(const py::object& constellation)
{
    const auto is_a_stream = [](const py::handle& entry) {
        return entry.is_none() || py::hasattr(entry, "dimensionality") ||
               (py::isinstance<py::array>(entry) ? entry.cast<py::array>().ndim() > 0
                                                 : py::isinstance<py::sequence>(entry));
    };
    const bool listed =
        py::isinstance<py::list>(constellation) || py::isinstance<py::tuple>(constellation);
    if (!listed || std::none_of(constellation.begin(), constellation.end(), is_a_stream)) {
        return { to_points(constellation), {} };
    }
    constellation_argument each;
    for (const py::handle entry : constellation) {
        auto& points = each.stream_points.emplace_back();
        if (!entry.is_none()) {
            points = to_points(py::reinterpret_borrow<py::object>(entry));
            if (points.empty()) {
                throw py::value_error("a stream's constellation has no points; give None for an "
                                      "antenna that is silent");
            }
        }
    }
    return each;
}

// A link's constellations, from its own text or from a name or None for each antenna.
inline std::string to_constellation_names(const py::object& constellation)
{
    if (py::isinstance<py::str>(constellation)) {
        return constellation.cast<std::string>();
    }
    try {
        std::string names;
        for (const auto& name : constellation.cast<std::vector<std::optional<std::string>>>()) {
            names += (names.empty() ? "" : ",") + name.value_or("none");
        }
        return names;
    } catch (const py::cast_error&) {
        throw py::value_error(
            "constellation is " + brief_repr(constellation) +
            "; it must be a name, or a list with a name or None for each antenna");
    }
}

// The frame, `[tx, sample]`, that send(memory) writes.
template <class Send>
complex_array frame_array(int n_tx, const Send& send)
{
    py::object frame;
    send([&](std::size_t n_samples) {
        complex_array array({ static_cast<std::size_t>(n_tx), n_samples });
        std::vector<std::complex<float>*> rows(n_tx);
        for (int tx = 0; tx < n_tx; ++tx) {
            rows[tx] = array.mutable_data(tx);
        }
        frame = std::move(array);
        return rows;
    });
    return frame;
}

inline std::vector<std::uint8_t> to_byte_vector(const py::bytes& bytes)
{
    const std::string_view view = bytes;
    const auto* first = reinterpret_cast<const std::uint8_t*>(view.data());
    return { first, first + view.size() };
}

// From None, or square matrices in an array of any shape; the detector checks the size.
inline std::vector<std::complex<float>> to_noise_cov(const py::object& noise_cov)
{
    if (noise_cov.is_none()) {
        return {};
    }
    const auto values = complex_array::ensure(noise_cov);
    if (!values ||
        (values.ndim() > 1 && values.shape(values.ndim() - 1) != values.shape(values.ndim() - 2))) {
        throw py::value_error("noise_cov is " + brief_repr(noise_cov) +
                              "; it must be None, [rx, rx] or [carrier, rx, rx]");
    }
    return { values.data(), values.data() + values.size() };
}

// From None, or one list of carriers for each symbol in turn.
inline std::vector<std::vector<int>> to_carrier_sets(const std::string& name,
                                                     const py::object& sets)
{
    using result = std::vector<std::vector<int>>;
    try {
        return sets.is_none() ? result() : sets.cast<result>();
    } catch (const py::cast_error&) {
        throw py::value_error(name + " is " + brief_repr(sets) +
                              "; it must be a list of lists of carriers, such as [[-2, -1, 1, 2]]");
    }
}

} // namespace gr::vblast::bindings
