// SPDX-License-Identifier: GPL-3.0-or-later
#include "detector/arguments.h"
#include "phy/frame_detector.h"
#include "protocols/native/frame_info.h"
#include "protocols/native/mode_search.h"

#include <deque>
#include <utility>

namespace gr::vblast {
namespace {

constexpr int most_carriers = 128;       // that are looked at
constexpr std::size_t lengths_kept = 16; // advice is for the longest of these packets
constexpr std::size_t advice_kept = 256; // different modes; frames may follow advice late

// This is outer-loop link adaptation: a failure raises the margin by step (1 - target), and a
// success lowers it by step target, so it settles where the error rate is the target. Its constants
// were tuned on simulated links, as in bench/rate_control.py. The margin's limits, and what a
// failure adds to it. The first failures add more.
constexpr float least_margin_db = -5;
constexpr float greatest_margin_db = 20;
constexpr float first_step_db = 1;
constexpr float last_step_db = 0.4F;
constexpr float step_decay = 0.15F;
constexpr float most_haste = 10;
// A frame with more than this to spare passes without telling whether the margin could be less.
constexpr double telling_spare_db = 1.5;
constexpr std::size_t lags_kept = 8;
// Noise in the channel estimate moves a mode's rating from frame to frame. Advice therefore changes
// only when a rating is this far past its threshold. The band lies evenly about the threshold, so
// what holding a slow mode loses, holding a fast one gains. On channels as in
// bench/rate_control.py, a narrower band lets the changes grow again and gains no throughput.
constexpr double hysteresis_db = 0.25;
// Neither noise nor a channel that can be followed changes an antenna's power by 3 dB in a frame.
constexpr double power_jump = 2;

} // namespace

class rate_adviser::impl
{
public:
    impl(const frame_format& format, double target_per) : d_layout(format)
    {
        require_range("target_per", target_per, 0.001, 0.5);
        options.target_per = target_per;
        options.passes = default_passes;
        options.code_rate = format.code ? std::nullopt : std::optional<std::string>("none");
        options.ldpc = format.code ? std::nullopt : std::optional(false);
    }

    std::optional<link_settings> advise(const received_frame& frame)
    {
        if (!d_layout.format.header) {
            return std::nullopt;
        }
        ++d_n_frames;
        if (frame.contents) {
            learn_from(*frame.contents, frame.status);
        }
        const mode_search search = search_channel(frame.measured);
        if (!search.has_carriers()) {
            return std::nullopt;
        }
        remember(choose(search));
        return d_given.back().mode.settings();
    }

    selection_options options;

private:
    struct given_advice : rated_mode {
        std::int64_t first_given_at = 0; // in frames
        bool was_followed = false;
    };

    auto find_given(const link_mode& mode)
    {
        return std::find_if(d_given.begin(), d_given.end(),
                            [&](const rated_mode& given) { return given.mode == mode; });
    }

    void remember(rated_mode chosen)
    {
        given_advice advice{ std::move(chosen), d_n_frames, false };
        if (const auto same = find_given(advice.mode); same != d_given.end()) {
            advice.first_given_at = same->first_given_at;
            advice.was_followed = same->was_followed;
            d_given.erase(same);
        } else if (d_given.size() == advice_kept) {
            d_given.pop_front();
        }
        d_given.push_back(std::move(advice));
    }

    // How many frames pass before advice is followed. None is followed before it is first given,
    // so each new mode sets an upper bound.
    float lag_seen_by(given_advice& followed, bool is_change)
    {
        if (!std::exchange(followed.was_followed, true) && is_change) {
            d_lags.push_back(d_n_frames - followed.first_given_at);
        }
        if (d_lags.size() > lags_kept) {
            d_lags.pop_front();
        }
        return d_lags.empty() ? 1
                              : static_cast<float>(*std::min_element(d_lags.begin(), d_lags.end()));
    }

    void learn_from(const frame_contents& contents, frame_status status)
    {
        d_lengths.push_back(std::clamp(contents.length, 1, max_payload_bytes));
        if (d_lengths.size() > lengths_kept) {
            d_lengths.pop_front();
        }
        options.packet_len = *std::max_element(d_lengths.begin(), d_lengths.end());

        const link_mode mode(d_layout.format,
                             { contents.constellation, contents.code_rate, contents.ldpc });
        const bool is_change = !(std::exchange(d_last_mode, mode) == mode);
        const auto followed = find_given(mode);
        if (followed == d_given.end() || status == frame_status::cut) {
            return;
        }
        // All the frames that are under way fail before a step can tell, so they share it. And if
        // nothing was expected to pass, no margin would have helped.
        const float share = std::min(2 / lag_seen_by(*followed, is_change), 1.0F);
        const bool failed = status != frame_status::good;
        const auto target = static_cast<float>(options.target_per);
        float& margin = options.margin_db;
        if (failed && followed->spare_db >= -hysteresis_db) {
            margin = std::min(margin + share * d_step_db * (1 - target), greatest_margin_db);
            d_step_db = std::max((1 - step_decay * share) * d_step_db, last_step_db);
        } else if (!failed && (margin > 0 || followed->spare_db < telling_spare_db)) {
            // A long run of good frames says that whatever raised the margin is over.
            const float haste =
                margin > 0 ? std::clamp(target * d_n_good_in_a_row, 1.0F, most_haste) : 1;
            margin = std::max(margin - haste * share * d_step_db * target, least_margin_db);
        }
        d_n_good_in_a_row = failed ? 0 : std::min(d_n_good_in_a_row + 1, 1e6F);
    }

    mode_search search_channel(const frame_measurements& measured)
    {
        const int n_tx = d_layout.format.n_tx;
        const int fft_len = d_layout.format.fft_len;
        const auto n_rx = static_cast<int>(measured.noise_var.size());
        if (measured.channel.size() != static_cast<std::size_t>(n_rx) * n_tx * fft_len) {
            refuse("the frame's channel has ", measured.channel.size(), " taps; for ", n_rx,
                   " values of noise_var it must have ", n_rx * n_tx * fft_len);
        }
        options.tx_evm_db = measured.tx_evm_db > -100
                                ? std::optional(std::min(measured.tx_evm_db, 0.0F))
                                : std::nullopt;
        mode_search search(n_tx, n_rx, options);
        std::vector<std::complex<double>> taps(static_cast<std::size_t>(n_rx) * n_tx);
        std::vector<double> powers(n_tx, 1);
        const int n_taken = std::min(d_layout.n_data(), most_carriers);
        for (int i = 0; i < n_taken; ++i) {
            const int position = d_layout.carriers.positions()[i * d_layout.n_data() / n_taken];
            for (int rx = 0; rx < n_rx; ++rx) {
                const double noise = measured.noise_var[rx];
                const double weight = noise > 0 ? 1 / std::sqrt(noise) : 0;
                for (int entry = rx * n_tx; entry < (rx + 1) * n_tx; ++entry) {
                    taps[entry] =
                        weight * std::complex<double>(measured.channel[entry * fft_len + position]);
                    powers[entry - rx * n_tx] += std::norm(taps[entry]) / n_taken;
                }
            }
            search.add_carrier(taps, 1);
        }
        d_has_jumped = !std::equal(
            powers.begin(), powers.end(), d_powers.begin(), d_powers.end(),
            [](double a, double b) { return std::max(a, b) < power_jump * std::min(a, b); });
        d_powers = std::move(powers);
        return search;
    }

    // The last advice stands until it clearly falls short, or another mode is clearly better. If
    // its rating has jumped by more than the band's width, or an antenna's power has jumped, the
    // channel is a new one, and so is the choice.
    rated_mode choose(const mode_search& search) const
    {
        constexpr double band_db = 2 * hysteresis_db;
        const std::vector<rated_mode> modes = search.modes();
        const std::optional<rated_mode> held =
            d_given.empty() ? std::nullopt : search.rate_again(d_given.back().mode);
        if (!held || d_has_jumped || held->spare_db < -hysteresis_db ||
            std::abs(held->spare_db - d_given.back().spare_db) > band_db) {
            return quickest(modes);
        }
        const int n_symbols = symbols_for(*held);
        const auto is_clearly_better = [&](const rated_mode& other) {
            const int saved = n_symbols - symbols_for(other);
            const bool is_safer =
                held->spare_db < hysteresis_db && other.spare_db >= held->spare_db + band_db;
            return saved > 0 ? other.spare_db >= hysteresis_db : saved == 0 && is_safer;
        };
        return std::any_of(modes.begin(), modes.end(), is_clearly_better) ? quickest(modes) : *held;
    }

    int symbols_for(const rated_mode& rated) const
    {
        frame_info frame(rated.mode);
        frame.length = options.packet_len;
        return frame.symbols_needed(d_layout);
    }

    // Of those that take equally few symbols, the safest.
    rated_mode quickest(const std::vector<rated_mode>& modes) const
    {
        const rated_mode* best = &modes.at(0);
        int fewest = std::numeric_limits<int>::max();
        for (const rated_mode& rated : modes) {
            const int n_symbols = symbols_for(rated);
            if (n_symbols < fewest || (n_symbols == fewest && rated.safety > best->safety)) {
                best = &rated;
                fewest = n_symbols;
            }
        }
        return *best;
    }

    const frame_layout d_layout;
    std::deque<int> d_lengths;
    std::deque<given_advice> d_given; // the latest last
    float d_step_db = first_step_db;
    std::int64_t d_n_frames = 0;
    float d_n_good_in_a_row = 0;
    link_mode d_last_mode;
    std::vector<double> d_powers; // by transmit antenna: 1 + its SNR in the last frame
    bool d_has_jumped = false;
    std::deque<std::int64_t> d_lags;
};

rate_adviser::rate_adviser(const frame_format& format, double target_per)
    : d_impl(std::make_unique<impl>(format, target_per))
{
}

rate_adviser::~rate_adviser() = default;

void rate_adviser::set_receiver(const std::string& method, int passes)
{
    if (method != d_impl->options.method) {
        check_method(method);
    }
    require_range("passes", passes, 1, 100);
    d_impl->options.method = method;
    d_impl->options.passes = passes;
}

std::optional<link_settings> rate_adviser::advise(const received_frame& frame)
{
    return d_impl->advise(frame);
}

float rate_adviser::margin_db() const { return d_impl->options.margin_db; }

} // namespace gr::vblast
