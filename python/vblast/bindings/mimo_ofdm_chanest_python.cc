// SPDX-License-Identifier: GPL-3.0-or-later
#include "format_conversions.h"

#include <gnuradio/vblast/mimo_ofdm_chanest.h>

void bind_mimo_ofdm_chanest(pybind11::module& m)
{
    namespace py = pybind11;
    using namespace gr::vblast;
    using namespace gr::vblast::bindings;
    using py::literals::operator""_a;

    py::class_<grid_settings>(m, "_grid_settings")
        .def(py::init([](int n_tx, int n_rx, int fft_len, const py::object& sync_words,
                         const py::object& pilots, const std::vector<int>& carriers, bool smooth,
                         bool follow_phase, std::optional<bool> scattered, int pilot_span,
                         std::optional<float> noise_var) {
                 return grid_settings{ n_tx,
                                       n_rx,
                                       fft_len,
                                       flat_values(sync_words),
                                       flat_values(pilots),
                                       carriers,
                                       smooth,
                                       follow_phase,
                                       scattered,
                                       pilot_span,
                                       noise_var };
             }),
             "n_tx"_a, "n_rx"_a, "fft_len"_a, "sync_words"_a, "pilots"_a, "carriers"_a, "smooth"_a,
             "follow_phase"_a, "scattered"_a, "pilot_span"_a, "noise_var"_a);

    m.def("_check_grid_settings",
          [](const grid_settings& settings) { const grid_estimator checked(settings); });

    py::class_<mimo_ofdm_chanest, gr::block, gr::basic_block, mimo_ofdm_chanest::sptr>(
        m, "_chanest_block")
        .def(py::init(&mimo_ofdm_chanest::make), "settings"_a, "frame_key"_a);

    // Changes `frames`, which is [frame, symbol, rx, fft_len]. Returns each frame's taps, noise and
    // phases.
    m.def("_estimate_frames", [](const grid_settings& settings, complex_array& frames) {
        grid_estimator estimator(settings);
        if (frames.ndim() != 4 || frames.shape(2) != settings.n_rx ||
            frames.shape(3) != settings.fft_len) {
            throw py::value_error("the frames do not fit the settings");
        }
        py::list results;
        for (py::ssize_t i = 0; i < frames.shape(0); ++i) {
            gr_complex* frame = frames.mutable_data() + i * (frames.size() / frames.shape(0));
            const auto n_symbols = static_cast<int>(frames.shape(1));
            grid_estimate found;
            {
                const py::gil_scoped_release unlocked;
                found = estimator.estimate(frame, n_symbols);
            }
            if (!found.is_known) {
                throw py::value_error("the frame ends before its pilots tell the antennas apart");
            }
            results.append(py::make_tuple(
                complex_array({ found.n_estimates, settings.n_rx, settings.n_tx, settings.fft_len },
                              found.taps.data()),
                found.noise_var, found.phase));
        }
        return results;
    });
}
