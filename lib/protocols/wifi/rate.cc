// SPDX-License-Identifier: GPL-3.0-or-later
#include "protocols/wifi/rate.h"

#include "detector/arguments.h"
#include "protocols/wifi/he/mode.h"
#include "protocols/wifi/he/resource_unit.h"

#include <algorithm>
#include <array>

namespace gr::vblast::wifi {
namespace {

struct modulation {
    int point_bits;
    int code_rate;
};
constexpr std::array<modulation, 8> legacy_modulations = {
    { { 1, 0 }, { 1, 2 }, { 2, 0 }, { 2, 2 }, { 4, 0 }, { 4, 2 }, { 6, 1 }, { 6, 2 } }
};
constexpr std::array<modulation, 12> modulations = { { { 1, 0 },
                                                       { 2, 0 },
                                                       { 2, 2 },
                                                       { 4, 0 },
                                                       { 4, 2 },
                                                       { 6, 1 },
                                                       { 6, 2 },
                                                       { 6, 4 },
                                                       { 8, 2 },
                                                       { 8, 4 },
                                                       { 10, 2 },
                                                       { 10, 4 } } };

std::string legacy_fault(const wifi_mode& mode)
{
    if (mode.mcs < 0 || mode.mcs > 7) {
        return is_not("mcs", mode.mcs, "legacy frames have 0 to 7, for 6 to 54 Mb/s");
    }
    if (mode.streams > 1 || mode.short_guard || mode.ldpc || mode.stbc != 0 || mode.ampdu) {
        return "legacy frames have one stream, and no short guard, LDPC, STBC or A-MPDU";
    }
    return {};
}

std::string ht_fault(const wifi_mode& mode)
{
    if (mode.mcs < 0 || mode.mcs > 31) {
        return is_not("mcs", mode.mcs, "HT frames have 0 to 31");
    }
    const int streams = mode.mcs / 8 + 1;
    if (mode.streams != 0 && mode.streams != streams) {
        return is_not("streams", mode.streams, "this HT MCS has ") + std::to_string(streams);
    }
    if (mode.bandwidth > 40) {
        return is_not("bandwidth", mode.bandwidth, "HT frames have 20 or 40 MHz");
    }
    if (mode.stbc < 0 || mode.stbc > std::min(streams, most_streams - streams)) {
        return is_not("stbc", mode.stbc, "this HT MCS allows 0 to ") +
               std::to_string(std::min(streams, most_streams - streams));
    }
    return {};
}

std::string vht_fault(const wifi_mode& mode)
{
    const int streams = std::max(mode.streams, 1);
    if (mode.mcs < 0 || mode.mcs > 9) {
        return is_not("mcs", mode.mcs, "VHT frames have 0 to 9");
    }
    if (mode.stbc != 0 && (mode.stbc != streams || 2 * streams > most_streams)) {
        return is_not("stbc", mode.stbc, "in VHT it is 0, or the number of streams up to 2");
    }
    if ((mode.bandwidth == 20 && mode.mcs == 9 && streams != 3) ||
        (mode.bandwidth == 80 && mode.mcs == 6 && streams == 3) ||
        (mode.bandwidth == 160 && mode.mcs == 9 && streams == 3)) {
        return "the standard has no VHT MCS " + std::to_string(mode.mcs) + " at " +
               std::to_string(mode.bandwidth) + " MHz with " + std::to_string(streams) +
               (streams == 1 ? " stream" : " streams");
    }
    return {};
}

} // namespace

std::string is_not(const char* name, int value, const char* allowed)
{
    return name + (" is " + std::to_string(value)) + "; " + allowed;
}

std::string bandwidth_fault(int bandwidth)
{
    constexpr std::array widths = { 5, 10, 20, 40, 80, 160 };
    return std::count(widths.begin(), widths.end(), bandwidth) > 0
               ? ""
               : is_not("bandwidth", bandwidth, "it must be 5, 10, 20, 40, 80 or 160 MHz");
}

std::string fault_of(const wifi_mode& mode)
{
    if (std::string fault = bandwidth_fault(mode.bandwidth); !fault.empty()) {
        return fault;
    }
    if (mode.bandwidth < 20 && mode.format != "legacy") {
        return is_not("bandwidth", mode.bandwidth, "only legacy frames have 5 or 10 MHz");
    }
    if (mode.streams < 0 || mode.streams > most_streams) {
        return is_not("streams", mode.streams, "it must be from 1 to 4");
    }
    if (mode.format == "he") {
        return he::fault_of(mode);
    }
    if (he::has_settings(mode)) {
        return "guard_us, ltf, dcm, midamble, extended_range, ru_tones, bss_color and extension_us "
               "are for the format he";
    }
    if (mode.format == "legacy") {
        return legacy_fault(mode);
    }
    if (mode.format == "ht") {
        return ht_fault(mode);
    }
    return mode.format == "vht"
               ? vht_fault(mode)
               : "format is '" + mode.format + "'; it must be legacy, ht, vht or he";
}

rate::rate(const wifi_mode& given) : mode(given)
{
    if (const std::string fault = fault_of(mode); !fault.empty()) {
        refuse(fault);
    }
    kind = mode.format == "legacy" ? format::legacy
           : mode.format == "ht"   ? format::ht
           : mode.format == "vht"  ? format::vht
                                   : format::he;
    mode.streams = n_streams = kind == format::ht ? mode.mcs / 8 + 1 : std::max(mode.streams, 1);
    mode.ampdu = mode.ampdu || kind >= format::vht;
    const modulation own = kind == format::legacy
                               ? legacy_modulations.at(mode.mcs)
                               : modulations.at(kind == format::ht ? mode.mcs % 8 : mode.mcs);
    point_bits = own.point_bits;
    code_rate = own.code_rate;
    if (kind == format::he) {
        mode = he::with_defaults(mode);
        n_carriers = he::n_data_carriers(mode.ru_tones);
        short_bits = he::n_short_carriers(mode.ru_tones, mode.dcm) * n_streams * point_bits;
        n_segments = mode.ru_tones == he::whole_tones(160) ? 2 : 1;
        return;
    }
    n_carriers = kind == format::legacy
                     ? 48
                     : std::array{ 52, 108, 234, 468 }.at(width_index(mode.bandwidth));
    // An encoder takes up to 300 Mb/s in HT and 600 in VHT, with the short guard.
    n_encoders = mode.ldpc ? 1 : divide_up(data_bits(), kind == format::ht ? 1080 : 2160);
    n_encoders += n_encoders == 5 ? 1 : 0; // five would not share a symbol evenly
    n_segments = kind != format::legacy && mode.bandwidth == 160 ? 2 : 1;
}

double rate::megabits_per_second() const
{
    return data_bits() / (kind == format::he ? 12.8 + mode.guard_us : mode.short_guard ? 3.6 : 4.0);
}

const char* rate::constellation() const
{
    return std::array{ "bpsk", "qpsk", "qam16", "qam64", "qam256", "qam1024" }.at(point_bits / 2);
}

std::string_view rate::puncture_pattern() const
{
    return std::array{ "11", "1110", "111001", "", "1110011001" }.at(code_rate);
}

int rate::preamble_time() const
{
    return kind == format::legacy ? 20 : vht_preamble_time(n_sts()) - (kind == format::ht ? 4 : 0);
}

} // namespace gr::vblast::wifi
