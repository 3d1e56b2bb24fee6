// SPDX-License-Identifier: GPL-3.0-or-later
#include "format_conversions.h"

#include <gnuradio/vblast/rate_control.h>
#include <gnuradio/vblast/transmitter.h>

namespace gr::vblast::bindings {
namespace {

// `h` is [carrier, rx, tx].
py::dict select_for(const complex_array& h,
                    const std::vector<float>& noise_var,
                    const selection_options& options)
{
    using py::literals::operator""_a;
    const auto extent = [&](int axis) {
        return static_cast<int>(std::min<py::ssize_t>(h.shape(axis), INT_MAX));
    };
    const int n_tx = extent(2);
    const int n_rx = extent(1);
    const int n_carriers = extent(0);
    const channel_view channel = channel_view::packed(h.data(), n_rx, n_tx);
    stream_selection found;
    {
        const py::gil_scoped_release unlocked;
        found = select_streams(channel, n_tx, n_rx, n_carriers, noise_var, options);
    }
    return py::dict(
        "constellations"_a = found.constellations, "code_rate"_a = found.settings.code_rate,
        "ldpc"_a = found.settings.ldpc, "bits_per_carrier"_a = found.bits_per_carrier,
        "information"_a = found.information, "information_needed"_a = found.information_needed,
        "multiplications"_a = found.multiplications);
}

// Both ends of a link without a scheduler, so that each frame can wait for the last one's advice.
class link_ends
{
public:
    link_ends(const frame_format& format, int n_rx, const std::string& method, int passes)
        : d_n_tx(format.n_tx), d_transmitter(format), d_receiver(format, n_rx), d_adviser(format)
    {
        d_receiver.set_method(method);
        d_receiver.set_passes(passes);
        d_adviser.set_receiver(method, passes);
    }

    complex_array send(const py::bytes& packet,
                       const std::string& constellation,
                       const std::string& code_rate,
                       bool ldpc)
    {
        return frame_array(d_n_tx, [&](const frame_memory& memory) {
            d_transmitter.send_into(memory, to_byte_vector(packet), false,
                                    { constellation, code_rate, ldpc });
        });
    }

    // For each frame that these samples complete: its sequence number if it is good, and the
    // advice.
    py::list receive(const complex_array& samples)
    {
        std::vector<const gr_complex*> antennas(samples.shape(0));
        for (std::size_t rx = 0; rx < antennas.size(); ++rx) {
            antennas[rx] = samples.data(rx);
        }
        d_receiver.add(antennas, samples.shape(1));
        py::list frames;
        while (const auto frame = d_receiver.next(std::chrono::hours(1))) {
            const std::optional<link_settings> advice = d_adviser.advise(*frame);
            const bool is_good = frame->status == frame_status::good && frame->contents;
            frames.append(py::make_tuple(is_good ? frame->contents->sequence : std::nullopt,
                                         advice ? py::object(to_dict(*advice)) : py::none()));
        }
        return frames;
    }

private:
    int d_n_tx;
    transmitter d_transmitter;
    receiver d_receiver;
    rate_adviser d_adviser;
};

} // namespace
} // namespace gr::vblast::bindings

void bind_rate_control(pybind11::module& m)
{
    namespace py = pybind11;
    using namespace gr::vblast;
    using bindings::link_ends;
    using py::literals::operator""_a;

    m.attr("_default_target_per") = default_target_per;
    py::class_<selection_options>(m, "_selection_options")
        .def(py::init<std::optional<std::string>, std::optional<bool>, int, double, float,
                      std::optional<float>, std::string, int, bool>());
    m.def("_select_streams", &bindings::select_for);
    py::class_<link_ends>(m, "_link_ends")
        .def(
            py::init([](const py::object& format, int n_rx, const std::string& method, int passes) {
                return std::make_unique<link_ends>(bindings::to_frame_format(format), n_rx, method,
                                                   passes);
            }))
        .def("send", &link_ends::send, "packet"_a, "constellation"_a, "code_rate"_a, "ldpc"_a)
        .def("receive", &link_ends::receive);
}
