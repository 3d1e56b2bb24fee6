// SPDX-License-Identifier: GPL-3.0-or-later
#include "protocols/wifi/he/signal_a.h"

#include "protocols/wifi/bit_fields.h"

#include <algorithm>
#include <array>

namespace gr::vblast::wifi::he {
namespace {

constexpr bit_field txop{ 26, 7 }, crc{ 42, 4 };

// The training's size and the guard, by their field.
using training_table = std::array<std::pair<int, int>, 4>;

namespace su {
constexpr bit_field is_single{ 0, 1 }, changes_beam{ 1, 1 }, uplink{ 2, 1 }, mcs{ 3, 4 },
    dcm{ 7, 1 }, color{ 8, 6 }, reuse{ 15, 4 }, width{ 19, 2 }, training{ 21, 2 }, n_sts{ 23, 3 },
    ldpc{ 33, 1 }, extra{ 34, 1 }, stbc{ 35, 1 }, beamformed{ 36, 1 }, quarters{ 37, 2 },
    ambiguous{ 39, 1 }, doppler{ 41, 1 };
constexpr std::uint64_t reserved = 1ULL << 14 | 1ULL << 40;
constexpr training_table trainings = { { { 1, 8 }, { 2, 8 }, { 2, 16 }, { 4, 32 } } };
} // namespace su

namespace mu {
constexpr bit_field uplink{ 0, 1 }, mcs{ 1, 3 }, dcm{ 4, 1 }, color{ 5, 6 }, reuse{ 11, 4 },
    width{ 15, 3 }, count{ 18, 4 }, compressed{ 22, 1 }, training{ 23, 2 }, doppler{ 25, 1 },
    n_ltf{ 34, 3 }, extra{ 37, 1 }, stbc{ 38, 1 }, quarters{ 39, 2 }, ambiguous{ 41, 1 };
constexpr std::uint64_t reserved = 1ULL << 33;
constexpr training_table trainings = { { { 4, 8 }, { 2, 8 }, { 2, 16 }, { 4, 32 } } };
} // namespace mu

namespace tb {
constexpr bit_field color{ 1, 6 }, reuse{ 7, 4 }, width{ 24, 2 }, trigger_bits{ 33, 9 };
constexpr std::uint64_t reserved = 1ULL << 23;
} // namespace tb

int code_in(const training_table& table, const frame_shape& shape)
{
    return static_cast<int>(
        std::find(table.begin(), table.end() - 1, std::pair(shape.ltf, shape.guard)) -
        table.begin());
}

// Four quarters are written as 0.
int quarters_of(int code) { return code == 0 ? 4 : code; }

bool read_single(std::uint64_t bits, frame_shape& shape, announcement& said)
{
    const bool is_extended = shape.kind == ppdu::extended;
    const int width = su::width.in(bits);
    shape.bandwidth = is_extended ? 20 : 20 << width;
    std::tie(shape.ltf, shape.guard) = su::trainings.at(su::training.in(bits));
    // DCM and STBC together stand for neither, and for the shortest guard.
    const bool is_escape = shape.ltf == 4 && su::dcm.is_set(bits) && su::stbc.is_set(bits);
    shape.guard = is_escape ? 8 : shape.guard;
    shape.stbc = su::stbc.is_set(bits) && !is_escape;
    const int code = su::n_sts.in(bits);
    const int n_sts = (su::doppler.is_set(bits) ? code % 4 : code) + 1;
    shape.midamble = su::doppler.is_set(bits) ? 10 << code / 4 : 0;
    shape.n_ltf = n_training_symbols(n_sts);
    shape.end = { 0, quarters_of(su::quarters.in(bits)),
                  su::ldpc.is_set(bits) && su::extra.is_set(bits) };
    shape.is_ambiguous = su::ambiguous.is_set(bits);
    shape.bss_color = su::color.in(bits);
    shape.is_uplink = su::uplink.is_set(bits);
    shape.changes_beam = su::changes_beam.is_set(bits);
    shape.spatial_reuse = su::reuse.in(bits);

    user& only = said.users.emplace_back();
    only.mode = shape.mode();
    only.mode.mcs = su::mcs.in(bits);
    only.mode.streams = n_sts - only.mode.stbc;
    only.mode.ldpc = su::ldpc.is_set(bits);
    only.mode.dcm = su::dcm.is_set(bits) && !is_escape;
    const bool is_upper = is_extended && width == 1;
    only.mode.ru_tones = is_upper ? 106 : whole_tones(shape.bandwidth);
    only.ru_index = is_upper ? 2 : 1;
    only.is_beamformed = su::beamformed.is_set(bits);
    only.refusal = only.mode.streams == 0 || (is_extended && width > 1) ? "mode" : "";
    return (bits & su::reserved) == su::reserved && su::is_single.is_set(bits);
}

bool read_multi(std::uint64_t bits, frame_shape& shape, announcement& said)
{
    const int width = mu::width.in(bits);
    shape.bandwidth = width < 4 ? 20 << width : width < 6 ? 80 : 160;
    std::tie(shape.ltf, shape.guard) = mu::trainings.at(mu::training.in(bits));
    shape.stbc = mu::stbc.is_set(bits);
    shape.end = { 0, quarters_of(mu::quarters.in(bits)), mu::extra.is_set(bits) };
    shape.is_ambiguous = mu::ambiguous.is_set(bits);
    shape.bss_color = mu::color.in(bits);
    shape.is_uplink = mu::uplink.is_set(bits);
    shape.spatial_reuse = mu::reuse.in(bits);
    shape.signal_mcs = mu::mcs.in(bits);
    shape.signal_dcm = mu::dcm.is_set(bits);
    (mu::compressed.is_set(bits) ? shape.n_compressed : shape.n_signal_b) = mu::count.in(bits) + 1;
    said.refusal = width > 3 ? "puncturing" : width == 3 ? "multi-user" : "";
    return (bits & mu::reserved) != 0 && shape.signal_mcs <= (shape.signal_dcm ? 4 : 5) &&
           !(shape.signal_dcm && shape.signal_mcs == 2) &&
           read_training_code(mu::n_ltf.in(bits), mu::doppler.is_set(bits), shape);
}

bool read_triggered(std::uint64_t bits, frame_shape& shape, announcement& said)
{
    shape.bandwidth = 20 << tb::width.in(bits);
    shape.bss_color = tb::color.in(bits);
    shape.is_uplink = true;
    shape.spatial_reuse = tb::reuse.in(bits);
    shape.trigger_bits = tb::trigger_bits.in(bits);
    said.refusal = shape.bandwidth == 160 ? "multi-user" : "";
    return (bits & tb::reserved) != 0;
}

std::uint64_t single_bits(const frame_shape& shape, const user& only)
{
    const wifi_mode& mode = only.mode;
    const bool is_escape = shape.ltf == 4 && shape.guard == 8;
    return su::reserved | su::is_single(1) | su::changes_beam(shape.changes_beam) |
           su::uplink(shape.is_uplink) | su::mcs(mode.mcs) | su::dcm(mode.dcm || is_escape) |
           su::color(shape.bss_color) | su::reuse(shape.spatial_reuse) |
           su::width(mode.ru_tones == 106 ? 1 : width_index(shape.bandwidth)) |
           su::training(code_in(su::trainings, shape)) |
           su::n_sts(only.n_sts() - 1 + (shape.midamble == 20 ? 4 : 0)) | su::ldpc(mode.ldpc) |
           su::extra(shape.end.has_extra || !mode.ldpc) | su::stbc(shape.stbc || is_escape) |
           su::quarters(shape.end.quarters % 4) | su::ambiguous(shape.is_ambiguous) |
           su::doppler(shape.midamble > 0);
}

std::uint64_t multi_bits(const frame_shape& shape)
{
    const bool is_compressed = shape.n_compressed > 0;
    return mu::reserved | mu::uplink(shape.is_uplink) | mu::mcs(shape.signal_mcs) |
           mu::dcm(shape.signal_dcm) | mu::color(shape.bss_color) | mu::reuse(shape.spatial_reuse) |
           mu::width(width_index(shape.bandwidth)) |
           mu::count(std::min(is_compressed ? shape.n_compressed : shape.n_signal_b, 16) - 1) |
           mu::compressed(is_compressed) | mu::training(code_in(mu::trainings, shape)) |
           mu::doppler(shape.midamble > 0) | mu::n_ltf(training_code(shape)) |
           mu::extra(shape.end.has_extra) | mu::stbc(shape.stbc) |
           mu::quarters(shape.end.quarters % 4) | mu::ambiguous(shape.is_ambiguous);
}

} // namespace

bool passes_crc(std::uint64_t bits)
{
    return crc.in(bits) == static_cast<int>(crc4(bits, crc.first));
}

int training_code(const frame_shape& shape)
{
    return shape.n_ltf / 2 + (shape.midamble == 20 ? 4 : 0);
}

bool read_training_code(int code, bool has_midambles, frame_shape& shape)
{
    shape.midamble = has_midambles ? 10 << code / 4 : 0;
    shape.n_ltf = std::max(2 * (has_midambles ? code % 4 : code), 1);
    return shape.n_ltf <= (has_midambles ? 4 : 8);
}

std::optional<announcement>
read_signal_a(std::uint64_t bits, const announcement& later, bool is_extended)
{
    announcement said = later;
    frame_shape shape;
    shape.legacy_length = later.legacy_length;
    shape.txop = txop.in(bits);
    shape.kind = is_extended                    ? ppdu::extended
                 : later.legacy_length % 3 == 2 ? ppdu::multi
                 : su::is_single.is_set(bits)   ? ppdu::single
                                                : ppdu::triggered;
    const auto read = shape.kind == ppdu::multi       ? read_multi
                      : shape.kind == ppdu::triggered ? read_triggered
                                                      : read_single;
    if (!passes_crc(bits) || !read(bits, shape, said)) {
        return std::nullopt;
    }
    said.mode.bandwidth = shape.bandwidth;
    said.he = std::move(shape);
    return said.users.empty() || complete(said) ? std::optional(std::move(said)) : std::nullopt;
}

bool complete(announcement& said)
{
    if (!said.he || !said.he->count_symbols()) {
        return false;
    }
    said.size.n_symbols = said.he->end.n_symbols;
    for (user& own : said.users) {
        own.fit(said.he->end);
    }
    return said.users.empty() ||
           std::any_of(said.users.begin(), said.users.end(),
                       [](const user& own) { return own.refusal != "header"; });
}

std::uint64_t signal_a(const frame_shape& shape, const user& first)
{
    std::uint64_t bits = txop(shape.txop);
    if (shape.kind == ppdu::triggered) {
        bits |= tb::reserved | tb::color(shape.bss_color) |
                tb::width(width_index(shape.bandwidth)) | tb::trigger_bits(shape.trigger_bits);
    } else {
        bits |= shape.kind == ppdu::multi ? multi_bits(shape) : single_bits(shape, first);
    }
    return bits | crc(crc4(bits, crc.first));
}

} // namespace gr::vblast::wifi::he
