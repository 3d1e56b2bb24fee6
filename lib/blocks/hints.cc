// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/hints.h"

#include "blocks/dictionary.h"
#include "blocks/frame_tags.h"
#include "blocks/keys.h"
#include "phy/phasors.h"

#include <gnuradio/logger.h>

#include <cstdlib>
#include <iomanip>
#include <sstream>

namespace gr::vblast {
namespace {

constexpr int power_stretch = 256;
constexpr int patience_in_frames = 20;
constexpr std::size_t most_keys_named = 4;
// This many samples give an OFDM signal's power to within 0.1 dB, and outlast a preamble.
constexpr int level_samples = 8192;
// A level that is out by more than a factor of 3 is not merely a rough value.
constexpr double level_tolerance_db = 10;

} // namespace

std::string whole_db(double value) { return std::to_string(std::lround(value)) + " dB"; }

void log_hint(const gr::basic_block& block, const std::string& hint)
{
    const char* setting = std::getenv("VBLAST_HINTS");
    if (setting == nullptr || std::string(setting) != "0") {
        gr::logger(block.name()).warn("{}", hint);
    }
}

pending_hint::~pending_hint()
{
    withdraw();
    if (d_timer.joinable()) {
        d_timer.join();
    }
}

void pending_hint::revise(std::string text)
{
    const std::lock_guard lock(d_mutex);
    d_text = std::move(text);
    if (d_settled || d_text.empty() || d_timer.joinable()) {
        return;
    }
    d_timer = std::thread([this] {
        std::unique_lock waiting(d_mutex);
        d_on_settled.wait_for(waiting, patience, [this] { return is_settled(); });
        if (!d_text.empty() && !d_settled.exchange(true)) {
            log_hint(d_block, d_text);
        }
    });
}

void pending_hint::settle()
{
    const std::lock_guard lock(d_mutex);
    if (!d_settled.exchange(true) && !d_text.empty()) {
        log_hint(d_block, d_text);
    }
    d_on_settled.notify_one();
}

void pending_hint::withdraw()
{
    if (!d_settled) {
        revise({});
        settle();
    }
}

tag_watch::tag_watch(const gr::basic_block& block,
                     std::string key,
                     std::string advice,
                     std::uint64_t patience,
                     std::string consequence)
    : d_key(std::move(key)),
      d_advice(std::move(advice)),
      d_patience(patience),
      d_consequence(std::move(consequence)),
      d_hint(block)
{
}

void tag_watch::found_other(const pmt::pmt_t& key)
{
    if (!d_hint.is_settled() && d_other_keys.size() < most_keys_named) {
        d_other_keys.insert(pmt::write_string(key));
    }
}

void tag_watch::pass(int n_items)
{
    if (d_hint.is_settled() || n_items == 0) {
        return;
    }
    d_n_items += n_items;
    std::string others;
    for (const std::string& key : d_other_keys) {
        others += (others.empty() ? "Tags that did come: " : ", ") + key;
    }
    d_hint.revise("no tag " + d_key + " has come on input 0 in " + std::to_string(d_n_items) +
                  " items, so " + d_consequence + ". " + others + (others.empty() ? "" : ". ") +
                  d_advice);
    if (d_n_items >= d_patience) {
        end();
    }
}

// The gaps between bursts do not count, and nor do antennas that send nothing.
void level_watch::hear(const gr_vector_const_void_star& antennas, int count)
{
    if (d_n_samples >= level_samples) {
        return;
    }
    for (int i = 0; i < count && d_n_samples < level_samples; ++i) {
        for (const void* samples : antennas) {
            if (const float power = std::norm(static_cast<const gr_complex*>(samples)[i]);
                power > 0 && std::isfinite(power)) {
                d_energy += power;
                ++d_n_samples;
            }
        }
    }
    if (d_n_samples < level_samples) {
        return;
    }
    const double rms = std::sqrt(d_energy / d_n_samples);
    const double excess_db = 2 * decibels(rms / d_level);
    if (std::abs(excess_db) > level_tolerance_db) {
        std::ostringstream hint;
        hint << std::setprecision(3) << "the inputs have an RMS of " << rms
             << ", but tx_level (Transmit Level) is " << d_level << ", so the SNR is "
             << whole_db(std::abs(excess_db)) << (excess_db > 0 ? " higher" : " lower")
             << " than snr_db says";
        log_hint(d_block, hint.str());
    }
}

void energy_watch::hear(const std::vector<const gr_complex*>& antennas, int count)
{
    for (int done = 0; done < count && !d_settled;) {
        const int n =
            std::min(count - done, power_stretch - static_cast<int>(d_n_samples % power_stretch));
        for (const gr_complex* samples : antennas) {
            d_energy += simd::energy(samples + done, n);
        }
        done += n;
        d_n_samples += n;
        if (d_n_samples % power_stretch != 0) {
            continue;
        }
        const double power =
            std::exchange(d_energy, 0) / static_cast<double>(power_stretch * antennas.size());
        d_loudest = std::isfinite(power) ? std::max(d_loudest, power) : d_loudest;
        d_quietest = std::min(d_quietest, power);
        if (d_n_samples % patience_in_samples == 0 && d_loudest > 0) {
            speak();
        }
    }
}

void energy_watch::speak()
{
    if (d_n_samples < power_stretch || std::exchange(d_settled, true)) {
        return;
    }
    const std::string opening = "no frame was found in " + std::to_string(d_n_samples) + " samples";
    const std::string level = whole_db(decibels(d_loudest)) + "FS";
    if (d_loudest == 0) {
        log_hint(d_block, opening + ", which are all zero or NaN");
    } else if (d_loudest > 4 * d_quietest) {
        log_hint(d_block,
                 opening + ", though they hold bursts of up to " + level + ": " + d_advice);
    } else {
        log_hint(d_block, opening + " at a steady " + level +
                              ". If that is only noise, check the transmitter and the gains. If "
                              "not, " +
                              d_advice);
    }
}

void failure_watch::see(const pmt::pmt_t& report)
{
    if (d_settled) {
        return;
    }
    const pmt::pmt_t status = entry_in(report, keys::status);
    const pmt::pmt_t snr_db = entry_in(report, keys::snr_db);
    d_settled = status == status_name(frame_status::good);
    d_n_headers += status == status_name(frame_status::header) ? 1 : 0;
    d_n_cut += status == status_name(frame_status::cut) ? 1 : 0;
    d_snr_sum += snr_db ? real_number(snr_db).value_or(0) : 0;
    if (++d_n_frames == patience_in_frames) {
        end();
    }
}

void failure_watch::end()
{
    if (d_n_frames == 0 || std::exchange(d_settled, true)) {
        return;
    }
    std::string cause = "The SNR may be too low for the constellation, the antennas may hear the "
                        "streams too much alike, or a radio may clip";
    if (2 * d_n_headers > d_n_frames) {
        cause = "Their headers fail: unless that SNR is too low, the frame format or the number "
                "of streams differs from the transmitter's";
    } else if (2 * d_n_cut > d_n_frames) {
        cause = "They are cut short: samples are being lost, or frames are shorter than n_symbols";
    }
    log_hint(d_block, "none of the " + std::to_string(d_n_frames) +
                          " frames found so far decodes, at a mean SNR of " +
                          whole_db(d_snr_sum / d_n_frames) + ". " + cause);
}

} // namespace gr::vblast
