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

py::dict he_fields_of(const wifi_mode& mode)
{
    return py::dict("guard_us"_a = mode.guard_us, "ltf"_a = mode.ltf, "dcm"_a = mode.dcm,
                    "midamble"_a = mode.midamble, "extended_range"_a = mode.extended_range,
                    "ru_tones"_a = mode.ru_tones, "bss_color"_a = mode.bss_color,
                    "extension_us"_a = mode.extension_us);
}

std::string text_of(const wifi_mode& mode)
{
    const py::str older("WifiMode({format!r}, {mcs}, streams={streams}, bandwidth={bandwidth}, "
                        "short_guard={short_guard}, ldpc={ldpc}, stbc={stbc}, ampdu={ampdu})");
    const py::str he(
        "WifiMode('he', {mcs}, streams={streams}, bandwidth={bandwidth}, ldpc={ldpc}, stbc={stbc}, "
        "guard_us={guard_us}, ltf={ltf}, dcm={dcm}, midamble={midamble}, "
        "extended_range={extended_range}, "
        "ru_tones={ru_tones}, bss_color={bss_color}, extension_us={extension_us})");
    return (mode.format == "he" ? he : older).format(**fields_of(mode), **he_fields_of(mode));
}

void bind_wifi_mode(py::module& m)
{
    py::class_<wifi_mode>(m, "WifiMode", "How a Wi-Fi frame is sent. See docs/wifi.md.")
        .def(py::init([](const std::string& format, int mcs, int streams, int bandwidth,
                         bool short_guard, bool ldpc, int stbc, bool ampdu, double guard_us,
                         int ltf, bool dcm, int midamble, bool extended_range, int ru_tones,
                         int bss_color, int extension_us) {
                 wifi_mode mode = wifi_full_mode(
                     { format, mcs, streams, bandwidth, short_guard, ldpc, stbc, ampdu, guard_us,
                       ltf, dcm, midamble, extended_range, ru_tones, bss_color, extension_us });
                 mode.ampdu = ampdu;
                 return mode;
             }),
             "format"_a = "ht", "mcs"_a = 0, py::kw_only(), "streams"_a = 0, "bandwidth"_a = 20,
             "short_guard"_a = false, "ldpc"_a = false, "stbc"_a = 0, "ampdu"_a = false,
             "guard_us"_a = 0.0, "ltf"_a = 0, "dcm"_a = false, "midamble"_a = 0,
             "extended_range"_a = false, "ru_tones"_a = 0, "bss_color"_a = 0, "extension_us"_a = 0)
        .def_readonly("format", &wifi_mode::format)
        .def_readonly("mcs", &wifi_mode::mcs)
        .def_readonly("streams", &wifi_mode::streams)
        .def_readonly("bandwidth", &wifi_mode::bandwidth)
        .def_readonly("short_guard", &wifi_mode::short_guard)
        .def_readonly("ldpc", &wifi_mode::ldpc)
        .def_readonly("stbc", &wifi_mode::stbc)
        .def_readonly("ampdu", &wifi_mode::ampdu)
        .def_readonly("guard_us", &wifi_mode::guard_us)
        .def_readonly("ltf", &wifi_mode::ltf)
        .def_readonly("dcm", &wifi_mode::dcm)
        .def_readonly("midamble", &wifi_mode::midamble)
        .def_readonly("extended_range", &wifi_mode::extended_range)
        .def_readonly("ru_tones", &wifi_mode::ru_tones)
        .def_readonly("bss_color", &wifi_mode::bss_color)
        .def_readonly("extension_us", &wifi_mode::extension_us)
        .def_property_readonly("n_tx", &wifi_antennas_for, "The fewest antennas that can send it.")
        .def(
            "__eq__",
            [](const wifi_mode& a, const wifi_mode& b) { return text_of(a) == text_of(b); },
            py::is_operator())
        .def("__repr__", &text_of);
}

std::vector<wifi_transmitter::mpdu> to_mpdus(const std::vector<py::bytes>& packets)
{
    std::vector<wifi_transmitter::mpdu> mpdus;
    mpdus.reserve(packets.size());
    for (const py::bytes& packet : packets) {
        mpdus.push_back(to_byte_vector(packet));
    }
    return mpdus;
}

py::bytes to_bytes(const std::vector<std::uint8_t>& bytes)
{
    return { reinterpret_cast<const char*>(bytes.data()), bytes.size() };
}

void bind_wifi_user(py::module& m)
{
    py::class_<wifi_user>(
        m, "WifiUser",
        "One user's share of a multi-user or trigger-based frame. See docs/wifi-ax.md.")
        .def(py::init([](const wifi_mode& mode, const std::vector<py::bytes>& mpdus, int station,
                         int ru_index, const py::bytes& psdu) {
                 return wifi_user{ mode, to_mpdus(mpdus), station, ru_index, to_byte_vector(psdu) };
             }),
             "mode"_a, "mpdus"_a = py::tuple(), py::kw_only(), "station"_a = 0, "ru_index"_a = 1,
             "psdu"_a = py::bytes())
        .def_readonly("mode", &wifi_user::mode)
        .def_readonly("station", &wifi_user::station)
        .def_readonly("ru_index", &wifi_user::ru_index)
        .def_property_readonly("mpdus", [](const wifi_user& self) {
            py::list mpdus;
            for (const auto& mpdu : self.mpdus) {
                mpdus.append(to_bytes(mpdu));
            }
            return mpdus;
        });
    m.def(
        "wifi_trigger",
        [](const std::vector<wifi_user>& users) { return to_bytes(wifi_trigger(users)); },
        "users"_a,
        "The Trigger frame, with its FCS, that gives a list of WifiUser room for their MPDUs.");
}

void bind_wifi_transmitter(py::module& m)
{
    py::class_<wifi_transmitter>(m, "WifiTransmitter",
                                 "MPDUs to Wi-Fi frames, without a flowgraph. See docs/wifi.md.")
        .def(py::init([](int n_tx, int bandwidth, int primary, float level, int window_ns) {
                 auto made = std::make_unique<wifi_transmitter>(n_tx, bandwidth, primary, level);
                 made->set_window(window_ns);
                 return made;
             }),
             "n_tx"_a, py::kw_only(), "bandwidth"_a = 20, "primary"_a = 0,
             "level"_a = default_tx_level, "window_ns"_a = 0)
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
            "One frame, [tx, sample], from a list of MPDUs that end with their FCS.")
        .def(
            "send_user",
            [](wifi_transmitter& self, const wifi_user& user, int seed) {
                return frame_array(self.n_tx(), [&](const frame_memory& memory) {
                    self.send_into(memory, user, seed);
                });
            },
            "user"_a, py::kw_only(), "seed"_a = 0,
            "As send(), for a WifiUser, who may give the PSDU as it is.")
        .def(
            "send_users",
            [](wifi_transmitter& self, const std::vector<wifi_user>& users, int seed,
               int signal_mcs, bool signal_dcm) {
                return frame_array(self.n_tx(), [&](const frame_memory& memory) {
                    self.send_users(memory, users, seed, signal_mcs, signal_dcm);
                });
            },
            "users"_a, py::kw_only(), "seed"_a = 0, "signal_mcs"_a = 0, "signal_dcm"_a = false,
            "An HE MU or a multi-user VHT frame, from a list of WifiUser.")
        .def(
            "send_response",
            [](wifi_transmitter& self, const py::bytes& trigger, const wifi_user& user, int seed) {
                return frame_array(self.n_tx(), [&](const frame_memory& memory) {
                    self.send_response(memory, to_byte_vector(trigger), user, seed);
                });
            },
            "trigger"_a, "user"_a, py::kw_only(), "seed"_a = 0,
            "One station's part of the trigger-based frame that a Trigger frame asks for.");
}

void bind_wifi_blocks(py::module& m)
{
    const wifi_tx_options tx;
    py::class_<wifi_tx, gr::block, gr::basic_block, wifi_tx::sptr>(
        m, "wifi_tx", "PDUs to 802.11a/g/p/n/ac/ax frames. There is no MAC. See docs/wifi.md.")
        .def(py::init([](int n_tx, const wifi_mode& mode, int bandwidth, int primary, int aggregate,
                         const std::string& fcs, float level, int gap, int window_ns) {
                 return wifi_tx::make(
                     n_tx, mode, { bandwidth, primary, aggregate, fcs, level, gap, window_ns });
             }),
             "n_tx"_a = 1, "mode"_a = wifi_mode{}, py::kw_only(), "bandwidth"_a = tx.bandwidth,
             "primary"_a = tx.primary, "aggregate"_a = tx.aggregate, "fcs"_a = tx.fcs,
             "level"_a = tx.level, "gap"_a = tx.gap, "window_ns"_a = tx.window_ns)
        .def("set_mode", &wifi_tx::set_mode, "mode"_a)
        .def("mode", &wifi_tx::mode)
        .def("frames_sent", &wifi_tx::frames_sent)
        .def("packets_refused", &wifi_tx::packets_refused);

    const wifi_rx_options rx;
    py::class_<wifi_rx, gr::block, gr::basic_block, wifi_rx::sptr>(
        m, "wifi_rx", "Receives 802.11a/g/p/n/ac/ax frames on n_rx antennas. See docs/wifi.md.")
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
    gr::vblast::bindings::bind_wifi_user(m);
    gr::vblast::bindings::bind_wifi_transmitter(m);
    gr::vblast::bindings::bind_wifi_blocks(m);
}
