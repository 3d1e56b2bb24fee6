// SPDX-License-Identifier: GPL-3.0-or-later
#include "format_conversions.h"

#include <gnuradio/hier_block2.h>
#include <gnuradio/vblast/mimo_channel_estimator.h>
#include <gnuradio/vblast/mimo_ofdm_demodulator.h>
#include <gnuradio/vblast/mimo_ofdm_modulator.h>
#include <gnuradio/vblast/mimo_ofdm_rx.h>
#include <gnuradio/vblast/mimo_ofdm_sync.h>
#include <gnuradio/vblast/mimo_packet_decoder.h>
#include <gnuradio/vblast/mimo_packet_encoder.h>

namespace gr::vblast::bindings {
namespace {

// The keywords of a FrameFormat, with each known symbol as those of a KnownSymbol.
py::dict to_fields(const frame_format& format)
{
    using py::literals::operator""_a;
    const auto known = [&](const std::vector<known_symbol>& symbols) {
        py::list list;
        for (const known_symbol& symbol : symbols) {
            list.append(py::dict(
                "values"_a = complex_array({ format.n_tx, format.fft_len }, symbol.values.data()),
                "prefix_len"_a = symbol.prefix_len, "repeats"_a = symbol.repeats));
        }
        return list;
    };
    const int n_pilots = static_cast<int>(format.pilot_carriers.size());
    const int n_patterns = static_cast<int>(format.pilot_values.size()) / (format.n_tx * n_pilots);
    return py::dict("n_tx"_a = format.n_tx, "fft_len"_a = format.fft_len,
                    "prefix_len"_a = format.prefix_len, "data_carriers"_a = format.data_carriers,
                    "pilot_carriers"_a = format.pilot_carriers,
                    "pilot_values"_a = complex_array({ n_patterns, format.n_tx, n_pilots },
                                                     format.pilot_values.data()),
                    "preamble"_a = known(format.preamble), "training"_a = known(format.training),
                    "cyclic_shifts"_a =
                        std::vector<int>(format.cyclic_shifts.begin(), format.cyclic_shifts.end()));
}

// A block's factory, with a Python FrameFormat as its first argument.
template <class Block, class... Arguments>
auto from_format(std::shared_ptr<Block> (*make)(const frame_format&, Arguments...))
{
    return py::init([make](const py::object& format, Arguments... arguments) {
        return make(to_frame_format(format), arguments...);
    });
}

// The same for a stage, which also takes a preset's name or a path, and a last argument n_tx.
template <class Block, class... Arguments>
auto from_source(std::shared_ptr<Block> (*make)(const frame_format&, Arguments...))
{
    return py::init(
        [make](const py::object& source, Arguments... arguments, std::optional<int> n_tx) {
            return make(to_frame_format(source, n_tx), arguments...);
        });
}

std::shared_ptr<mimo_ofdm_sync> make_sync(const frame_format& format,
                                          int n_rx,
                                          std::optional<double> max_freq_offset,
                                          double sample_rate)
{
    auto block = mimo_ofdm_sync::make(format, n_rx, max_freq_offset);
    block->set_sample_rate(sample_rate);
    return block;
}

std::shared_ptr<mimo_packet_encoder> make_encoder(const frame_format& format,
                                                  const py::object& constellation,
                                                  const std::string& code_rate,
                                                  const std::string& length_key,
                                                  int n_symbols,
                                                  bool send_short_last,
                                                  bool ldpc,
                                                  int advice_lifetime)
{
    auto block = mimo_packet_encoder::make(format, to_constellation_names(constellation), code_rate,
                                           length_key, n_symbols, send_short_last, ldpc);
    block->set_advice_lifetime(advice_lifetime);
    return block;
}

std::shared_ptr<mimo_channel_estimator> make_estimator(const frame_format& format,
                                                       int n_rx,
                                                       const std::string& method,
                                                       const py::object& constellation,
                                                       const std::string& code_rate,
                                                       int n_symbols,
                                                       bool ldpc)
{
    return mimo_channel_estimator::make(format, n_rx, method, to_constellation_names(constellation),
                                        code_rate, n_symbols, ldpc);
}

// Joins a hierarchical block's message port to that of a block inside. GNU Radio's own way
// makes the outer block own itself, so it and its buffers are never freed, and a program runs
// out of shared memory after about 170 receivers.
void join_own_port(const basic_block_sptr& outer,
                   const std::string& port,
                   const basic_block_sptr& inner,
                   bool outward)
{
    const basic_block_sptr unowned(basic_block_sptr(), outer.get());
    dynamic_cast<hier_block2&>(*outer).msg_connect(outward ? inner : unowned, port,
                                                   outward ? unowned : inner, port);
}

template <class Block>
using block_class = py::class_<Block, gr::block, gr::basic_block, std::shared_ptr<Block>>;

} // namespace
} // namespace gr::vblast::bindings

void bind_link(pybind11::module& m)
{
    namespace py = pybind11;
    using namespace gr::vblast;
    using namespace gr::vblast::bindings;
    using py::literals::operator""_a;

    m.def("_check_frame_format",
          [](const py::object& format) { check_frame_format(to_frame_format(format)); });
    m.def("_preset_fields",
          [](const std::string& name, int n_tx) { return to_fields(preset_format(name, n_tx)); });
    m.def("_join_own_port", &join_own_port, "outer"_a, "port"_a, "inner"_a, "outward"_a);
    m.attr("_default_tx_level") = default_tx_level;
    m.def("_usable_cores", &usable_cores);
    m.attr("_default_passes") = default_passes;
    m.def("_constellation_names", &to_constellation_names);
    m.attr("_default_advice_lifetime") = default_advice_lifetime;
    m.attr("_link_max_bits") = link_max_bits;

    py::class_<receiver_options>(m, "_receiver_options")
        .def(py::init<std::string, std::string, std::string, int, int, std::optional<double>, int,
                      bool, bool, bool>(),
             py::kw_only(), "method"_a, "constellation"_a, "code_rate"_a, "n_symbols"_a,
             "threads"_a, "max_freq_offset"_a, "passes"_a, "ldpc"_a, "live"_a, "separate"_a);

    block_class<mimo_ofdm_rx>(m, "_receiver_block")
        .def(from_format(&mimo_ofdm_rx::make), "frame_format"_a, "n_rx"_a, "options"_a,
             "estimates"_a, "target_per"_a)
        .def("set_method", &mimo_ofdm_rx::set_method, "method"_a)
        .def("set_passes", &mimo_ofdm_rx::set_passes, "passes"_a)
        .def("set_separate", &mimo_ofdm_rx::set_separate, "separate"_a)
        .def("set_sample_rate", &mimo_ofdm_rx::set_sample_rate, "sample_rate"_a)
        .def("frames_unrefined", &mimo_ofdm_rx::frames_unrefined)
        .def("frames_skipped", &mimo_ofdm_rx::frames_skipped)
        .def("samples_skipped", &mimo_ofdm_rx::samples_skipped)
        .def("error", &mimo_ofdm_rx::error)
        .def("frames_seen", &mimo_ofdm_rx::frames_seen)
        .def("frames_good", &mimo_ofdm_rx::frames_good)
        .def("frames_bad", &mimo_ofdm_rx::frames_bad);

    block_class<mimo_packet_encoder>(
        m, "mimo_packet_encoder",
        "Packets to frames of points, a vector per symbol. See docs/link.md.")
        .def(from_source(&make_encoder), "frame_format"_a, py::kw_only(),
             "constellation"_a = "qpsk", "code_rate"_a = "1/2", "length_key"_a = "",
             "n_symbols"_a = 0, "send_short_last"_a = false, "ldpc"_a = false,
             "advice_lifetime"_a = default_advice_lifetime, "n_tx"_a = py::none())
        .def(
            "set_constellation",
            [](mimo_packet_encoder& self, const py::object& constellation) {
                self.set_constellation(to_constellation_names(constellation));
            },
            "constellation"_a)
        .def("set_ldpc", &mimo_packet_encoder::set_ldpc, "ldpc"_a)
        .def("settings", [](const mimo_packet_encoder& self) { return to_dict(self.settings()); })
        .def("set_code_rate", &mimo_packet_encoder::set_code_rate, "code_rate"_a)
        .def("max_packet_len", &mimo_packet_encoder::max_packet_len)
        .def("frames_sent", &mimo_packet_encoder::frames_sent)
        .def("packets_refused", &mimo_packet_encoder::packets_refused);

    block_class<mimo_ofdm_modulator>(m, "mimo_ofdm_modulator",
                                     "Frames of points to bursts of samples. See docs/link.md.")
        .def(from_source(&mimo_ofdm_modulator::make), "frame_format"_a, py::kw_only(),
             "level"_a = default_tx_level, "gap"_a = 0, "burst_period"_a = 0.0,
             "start_time"_a = 0.0, "n_tx"_a = py::none());

    block_class<mimo_ofdm_sync>(m, "mimo_ofdm_sync",
                                "Tags each frame's timing and frequency offset. See docs/link.md.")
        .def(from_source(&make_sync), "frame_format"_a, "n_rx"_a, py::kw_only(),
             "max_freq_offset"_a = py::none(), "sample_rate"_a = 0.0, "n_tx"_a = py::none());

    block_class<mimo_ofdm_demodulator>(m, "mimo_ofdm_demodulator",
                                       "Tagged samples to FFT-shifted symbols. See docs/link.md.")
        .def(from_source(&mimo_ofdm_demodulator::make), "frame_format"_a, "n_rx"_a, py::kw_only(),
             "n_tx"_a = py::none());

    block_class<mimo_channel_estimator>(m, "mimo_channel_estimator",
                                        "Tags data symbols for the equalizer. See docs/link.md.")
        .def(from_source(&make_estimator), "frame_format"_a, "n_rx"_a, py::kw_only(),
             "method"_a = "osic", "constellation"_a = "qpsk", "code_rate"_a = "1/2",
             "n_symbols"_a = 0, "ldpc"_a = false, "n_tx"_a = py::none())
        .def("set_method", &mimo_channel_estimator::set_method, "method"_a);

    py::class_<mimo_packet_decoder, gr::sync_block, gr::block, gr::basic_block,
               mimo_packet_decoder::sptr>(m, "mimo_packet_decoder",
                                          "The equalizer's LLRs to packets. See docs/link.md.")
        .def(from_source(&mimo_packet_decoder::make), "frame_format"_a, py::kw_only(),
             "target_per"_a = default_target_per, "n_tx"_a = py::none())
        .def("frames_seen", &mimo_packet_decoder::frames_seen)
        .def("frames_good", &mimo_packet_decoder::frames_good)
        .def("frames_bad", &mimo_packet_decoder::frames_bad);
}
