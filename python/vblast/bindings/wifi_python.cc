// SPDX-License-Identifier: GPL-3.0-or-later
#include "conversions.h"

#include <gnuradio/vblast/wifi_rx.h>
#include <gnuradio/vblast/wifi_tx.h>

namespace gr::vblast::bindings {
namespace {

using namespace pybind11::literals;

py::dict fields_of(const wifi_mode& mode)
{
    return py::dict("format"_a = mode.format, "mcs"_a = mode.mcs, "streams"_a = mode.streams,
                    "bandwidth"_a = mode.bandwidth, "short_guard"_a = mode.short_guard,
                    "ldpc"_a = mode.ldpc, "stbc"_a = mode.stbc, "ampdu"_a = mode.ampdu);
}

void bind_wifi_mode(py::module& m)
{
    py::class_<wifi_mode>(m, "WifiMode", "How a Wi-Fi frame is sent. See docs/wifi.md.")
        .def(py::init([](const std::string& format, int mcs, int streams, int bandwidth,
                         bool short_guard, bool ldpc, int stbc, bool ampdu) {
                 wifi_mode mode{ format, mcs, streams, bandwidth, short_guard, ldpc, stbc, ampdu };
                 mode.streams = wifi_antennas_for(mode) - stbc;
                 return mode;
             }),
             "format"_a = "ht", "mcs"_a = 0, py::kw_only(), "streams"_a = 0, "bandwidth"_a = 20,
             "short_guard"_a = false, "ldpc"_a = false, "stbc"_a = 0, "ampdu"_a = false)
        .def_readonly("format", &wifi_mode::format)
        .def_readonly("mcs", &wifi_mode::mcs)
        .def_readonly("streams", &wifi_mode::streams)
        .def_readonly("bandwidth", &wifi_mode::bandwidth)
        .def_readonly("short_guard", &wifi_mode::short_guard)
        .def_readonly("ldpc", &wifi_mode::ldpc)
        .def_readonly("stbc", &wifi_mode::stbc)
        .def_readonly("ampdu", &wifi_mode::ampdu)
        .def_property_readonly("n_tx", &wifi_antennas_for, "The fewest antennas that can send it.")
        .def(
            "__eq__",
            [](const wifi_mode& a, const wifi_mode& b) { return fields_of(a).equal(fields_of(b)); },
            py::is_operator())
        .def("__repr__", [](const wifi_mode& mode) {
            return py::str("WifiMode({format!r}, {mcs}, streams={streams}, bandwidth={bandwidth}, "
                           "short_guard={short_guard}, ldpc={ldpc}, stbc={stbc}, ampdu={ampdu})")
                .format(**fields_of(mode));
        });
}

std::vector<wifi_transmitter::mpdu> to_mpdus(const std::vector<py::bytes>& packets)
{
    std::vector<wifi_transmitter::mpdu> mpdus;
    for (const py::bytes& packet : packets) {
        mpdus.push_back(to_byte_vector(packet));
    }
    return mpdus;
}

void bind_wifi_transmitter(py::module& m)
{
    py::class_<wifi_transmitter>(m, "WifiTransmitter",
                                 "MPDUs to Wi-Fi frames, without a flowgraph. See docs/wifi.md.")
        .def(py::init<int, int, int, float>(), "n_tx"_a, py::kw_only(), "bandwidth"_a = 20,
             "primary"_a = 0, "level"_a = default_tx_level)
        .def("check", &wifi_transmitter::check, "mode"_a, "Raises ValueError if it does not fit.")
        .def(
            "count_fitting",
            [](const wifi_transmitter& self, const wifi_mode& mode,
               const std::vector<py::bytes>& mpdus) {
                return self.count_fitting(mode, to_mpdus(mpdus));
            },
            "mode"_a, "mpdus"_a, "How many of the first MPDUs fit in one frame.")
        .def(
            "send",
            [](wifi_transmitter& self, const wifi_mode& mode, const std::vector<py::bytes>& mpdus,
               int seed) {
                return frame_array(self.n_tx(), [&](const frame_memory& memory) {
                    self.send_into(memory, mode, to_mpdus(mpdus), seed);
                });
            },
            "mode"_a, "mpdus"_a, py::kw_only(), "seed"_a = 0,
            "One frame, [tx, sample], from a list of MPDUs that end with their FCS.");
}

void bind_wifi_blocks(py::module& m)
{
    const wifi_tx_options tx;
    py::class_<wifi_tx, gr::block, gr::basic_block, wifi_tx::sptr>(
        m, "wifi_tx", "PDUs to 802.11a/g/n/ac frames. There is no MAC. See docs/wifi.md.")
        .def(py::init([](int n_tx, const wifi_mode& mode, int bandwidth, int primary, int aggregate,
                         const std::string& fcs, float level, int gap) {
                 return wifi_tx::make(n_tx, mode,
                                      { bandwidth, primary, aggregate, fcs, level, gap });
             }),
             "n_tx"_a = 1, "mode"_a = wifi_mode{}, py::kw_only(), "bandwidth"_a = tx.bandwidth,
             "primary"_a = tx.primary, "aggregate"_a = tx.aggregate, "fcs"_a = tx.fcs,
             "level"_a = tx.level, "gap"_a = tx.gap)
        .def("set_mode", &wifi_tx::set_mode, "mode"_a)
        .def("mode", &wifi_tx::mode)
        .def("frames_sent", &wifi_tx::frames_sent)
        .def("packets_refused", &wifi_tx::packets_refused);

    const wifi_rx_options rx;
    py::class_<wifi_rx, gr::block, gr::basic_block, wifi_rx::sptr>(
        m, "wifi_rx", "Receives 802.11a/g/n/ac frames on n_rx antennas. See docs/wifi.md.")
        .def(py::init([](int n_rx, int bandwidth, const std::string& method, int passes,
                         bool bad_fcs, std::optional<int> threads,
                         std::optional<double> max_freq_offset, bool live, bool separate) {
                 return wifi_rx::make(n_rx, { bandwidth, method, passes, bad_fcs,
                                              threads.value_or(usable_cores()), max_freq_offset,
                                              live, separate });
             }),
             "n_rx"_a, py::kw_only(), "bandwidth"_a = rx.bandwidth, "method"_a = rx.method,
             "passes"_a = rx.passes, "bad_fcs"_a = rx.bad_fcs, "threads"_a = py::none(),
             "max_freq_offset"_a = py::none(), "live"_a = rx.live, "separate"_a = rx.separate)
        .def("set_method", &wifi_rx::set_method, "method"_a)
        .def("set_passes", &wifi_rx::set_passes, "passes"_a)
        .def("set_separate", &wifi_rx::set_separate, "separate"_a)
        .def("frame_counts", &wifi_rx::frame_counts)
        .def("refusal_counts", &wifi_rx::refusal_counts)
        .def("frames_unrefined", &wifi_rx::frames_unrefined)
        .def("frames_skipped", &wifi_rx::frames_skipped)
        .def("samples_skipped", &wifi_rx::samples_skipped)
        .def("error", &wifi_rx::error)
        .def("frames_seen", &wifi_rx::frames_seen)
        .def("frames_good", &wifi_rx::frames_good)
        .def("mpdus_good", &wifi_rx::mpdus_good)
        .def("mpdus_bad", &wifi_rx::mpdus_bad);
}

} // namespace
} // namespace gr::vblast::bindings

void bind_wifi(pybind11::module& m)
{
    gr::vblast::bindings::bind_wifi_mode(m);
    gr::vblast::bindings::bind_wifi_transmitter(m);
    gr::vblast::bindings::bind_wifi_blocks(m);
}
