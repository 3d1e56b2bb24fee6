// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/basic_block.h>
#include <pybind11/pybind11.h>

namespace py = pybind11;

// gr_modtool writes between the markers.
// BINDING_FUNCTION_PROTOTYPES(
void bind_wifi(py::module& m);
void bind_detector(py::module& m);
void bind_mimo_ofdm_equalizer(py::module& m);
void bind_mimo_ofdm_chanest(py::module& m);
void bind_mimo_monitor(py::module& m);
void bind_link(py::module& m);
void bind_rate_control(py::module& m);
void bind_decoder_trial(py::module& m);
void bind_mimo_channel_model(py::module& m);
void bind_messages(py::module& m);
// ) END BINDING_FUNCTION_PROTOTYPES

PYBIND11_MODULE(vblast_python, m)
{
    py::module::import("gnuradio.gr"); // registers the blocks' base classes
    m.attr("__version__") = VBLAST_VERSION;
    m.def("_n_owners", [](const gr::basic_block_sptr& block) { return block.use_count(); });

    // BINDING_FUNCTION_CALLS(
    bind_wifi(m);
    bind_detector(m);
    bind_mimo_ofdm_equalizer(m);
    bind_mimo_ofdm_chanest(m);
    bind_mimo_monitor(m);
    bind_link(m);
    bind_rate_control(m);
    bind_decoder_trial(m);
    bind_mimo_channel_model(m);
    bind_messages(m);
    // ) END BINDING_FUNCTION_CALLS
}
