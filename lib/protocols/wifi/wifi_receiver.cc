// SPDX-License-Identifier: GPL-3.0-or-later
#include "protocols/wifi/wifi_receiver.h"

#include "detector/arguments.h"
#include "phy/phasors.h"

#include <utility>

namespace gr::vblast::wifi {
namespace {

int checked_antennas(int n_rx)
{
    require_range("n_rx", n_rx, 1, max_n_rx);
    return n_rx;
}

// The estimate of a channel that is not there leaves less than this, and the most robust mode, MCS
// 0 with DCM, needs 5 dB more.
constexpr float least_user_snr_db = -9;
// Stations whose oscillators are 700 Hz apart, which the standard allows, leak this much of their
// training into a stream that nobody sends.
constexpr float leakage_db = -23;

// Over the antennas together.
float snr_of(const frame_measurements& measured,
             const carrier_plan& carriers,
             int first_stream,
             int n_sts)
{
    const int n = carriers.fft_len();
    double sum = 0;
    for (std::size_t rx = 0; rx < measured.noise_var.size(); ++rx) {
        const gr_complex* taps = &measured.channel[(rx * carriers.n_tx() + first_stream) * n];
        sum +=
            measured.noise_var[rx] > 0 ? simd::energy(taps, n_sts * n) / measured.noise_var[rx] : 0;
    }
    return static_cast<float>(sum / carriers.n_cells());
}

outcome outcome_of(const user& said, const psdu_contents& contents, bool is_cut)
{
    if (!said.refusal.empty()) {
        return said.refusal == "header" ? outcome::header : outcome::refused;
    }
    if (said.size.n_symbols == 0) {
        return outcome::sounding;
    }
    if (contents.n_good() > 0) {
        return contents.is_whole() && !is_cut ? outcome::good : outcome::partial;
    }
    return is_cut ? outcome::cut : outcome::fcs;
}

// A part that was cut before its data has no measurements of its own.
void find_users(const frame_description& about, frame& own)
{
    const std::vector<user>& users = about.said.users;
    own.users.resize(users.size());
    for (std::size_t i = 0; i < users.size(); ++i) {
        own.users[i].status = users[i].refusal == "header" ? outcome::header : outcome::refused;
    }
    double snr = 0;
    for (int index = 0; index < std::min<int>(about.parts.size(), own.result.n_parts()); ++index) {
        const auto& [group, carriers] = about.parts[index];
        const frame_data& part = own.result.part(index);
        const bool is_measured = index == 0 || !part.measured.sinr_db.empty();
        std::vector<psdu_contents> contents = split_group(part.payload, users, group);
        std::size_t n_bytes = 0;
        for (const int member : group.members) {
            n_bytes += users[member].refusal.empty() ? users[member].size.length : 0;
        }
        const bool is_cut = part.payload.size() < n_bytes;
        int first_stream = 0;
        for (std::size_t i = 0; i < contents.size(); ++i) {
            const user& said = users[group.members[i]];
            user_result& found = own.users[group.members[i]];
            found = { outcome_of(said, contents[i], is_cut), is_measured ? index : -1, first_stream,
                      0, std::move(contents[i]) };
            first_stream += said.n_sts();
            if (!is_measured) {
                continue;
            }
            const float total = snr_of(part.measured, *carriers, found.first_stream, said.n_sts());
            found.snr_db = decibels(total / static_cast<float>(part.measured.noise_var.size()));
            const bool is_triggered = about.said.he && about.said.he->kind == he::ppdu::triggered;
            const float leaked =
                decibels(snr_of(part.measured, *carriers, 0, carriers->n_tx())) + leakage_db;
            if (is_triggered && found.status == outcome::fcs &&
                decibels(total) < std::max(least_user_snr_db, leaked)) {
                found.status = outcome::silent;
            }
        }
        snr += is_measured ? std::pow(10, part.measured.snr_db / 10) : 0;
    }
    own.result.measured.snr_db = snr > 0 ? decibels(snr) : own.result.measured.snr_db;
}

// Stations that are silent do not count.
outcome outcome_of_users(const frame& own)
{
    const auto count = [&](outcome status) {
        return std::count_if(own.users.begin(), own.users.end(),
                             [status](const user_result& one) { return one.status == status; });
    };
    if (own.n_good() > 0) {
        return count(outcome::good) + count(outcome::silent) == static_cast<int>(own.users.size())
                   ? outcome::good
                   : outcome::partial;
    }
    return count(outcome::cut) > 0 ? outcome::cut : outcome::fcs;
}

outcome outcome_of(const frame& own)
{
    if (!own.about) {
        return own.result.status == frame_status::cut ? outcome::cut : outcome::header;
    }
    if (!own.about->said.refusal.empty()) {
        return own.about->said.refusal == "header" ? outcome::header : outcome::refused;
    }
    if (own.about->said.size.n_symbols == 0) {
        return outcome::sounding;
    }
    if (!own.users.empty()) {
        return outcome_of_users(own);
    }
    if (own.result.status == frame_status::good) {
        return outcome::good;
    }
    if (own.contents.n_good() > 0) {
        return outcome::partial;
    }
    // The core also calls a frame cut if it failed and another seemed to start inside it.
    const bool is_short = static_cast<int>(own.result.payload.size()) < own.about->said.size.length;
    return is_short || own.result.has_later_header ? outcome::cut : outcome::fcs;
}

// A frame on an overlapping channel has training enough to be found, but on one side of ours alone.
// Fading puts half of a 20 MHz channel 12 dB below the other in about 2% of rooms on one antenna,
// and hardly ever on more.
bool fills_a_channel(const complex_vector& taps, int fft_len)
{
    constexpr float least_ratio = 1.0F / 16;
    constexpr int half = 32;
    float strongest = 0;
    bool is_filled = true;
    for (int first = 0; first < fft_len; first += 2 * half) {
        float lower = 0;
        float upper = 0;
        for (std::size_t row = first; row < taps.size(); row += fft_len) {
            lower += simd::energy(&taps[row], half);
            upper += simd::energy(&taps[row + half], half);
        }
        if (lower + upper > strongest) {
            strongest = lower + upper;
            is_filled = std::min(lower, upper) > least_ratio * std::max(lower, upper);
        }
    }
    return is_filled;
}

} // namespace

int frame::n_good() const
{
    int count = contents.n_good();
    for (const user_result& one : users) {
        count += one.contents.n_good();
    }
    return count;
}

int frame::n_bad() const
{
    std::size_t count = contents.mpdus.size();
    for (const user_result& one : users) {
        count += one.contents.mpdus.size();
    }
    return static_cast<int>(count) - n_good();
}

receiver::receiver(
    int n_rx, int bandwidth, int n_threads, std::optional<double> max_freq_offset, bool is_live)
    : d_layouts(std::make_shared<layouts>(bandwidth)),
      d_core(std::make_unique<wifi_protocol>(d_layouts, checked_antennas(n_rx)),
             checked_antennas(n_rx),
             n_threads,
             max_freq_offset,
             is_live)
{
}

// The later formats train a second time, much as a frame starts. So within a frame that has proved
// itself, another counts only if it does too.
bool receiver::is_real(const frame& own)
{
    const std::int64_t start = own.result.measured.start;
    if (own.about && (own.status == outcome::good || own.about->said.mode.format != "legacy")) {
        d_busy_from = start;
        d_busy_until = start + d_layouts->whole.samples(own.about->said.time - 4);
        return true;
    }
    return (start < d_busy_from || start >= d_busy_until) &&
           fills_a_channel(own.result.measured.channel, own.result.fft_len);
}

std::optional<frame> receiver::next(std::chrono::microseconds patience)
{
    while (std::optional<frame_result> result = d_core.next(std::exchange(patience, {}))) {
        frame own;
        own.result = std::move(*result);
        own.slowdown = d_layouts->slowdown;
        if (const auto* about = std::any_cast<frame_description>(&own.result.contents)) {
            own.about = *about;
            if (about->said.users.empty()) {
                own.contents = split_psdu(own.result.payload, about->said.mode);
            } else {
                find_users(*about, own);
            }
            // The noise is counted over the frame's own width.
            own.result.measured.snr_db += decibels(static_cast<float>(about->where.bandwidth) /
                                                   static_cast<float>(about->where.width));
        }
        own.status = outcome_of(own);
        if (is_real(own)) {
            return own;
        }
    }
    return std::nullopt;
}

} // namespace gr::vblast::wifi
