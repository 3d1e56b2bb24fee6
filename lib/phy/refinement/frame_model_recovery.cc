// SPDX-License-Identifier: GPL-3.0-or-later
// The ways in which a frame_model starts again when its soft symbols have misled it.

#include "phy/refinement/frame_model.h"

#include "phy/refinement/stream_offsets.h"

namespace gr::vblast {
namespace {

// The track is lost if the pilots' residual is 4 dB above the training's, and a new one is kept if
// it lowers that residual by 1.5 dB. Both were tuned on simulated Doppler, as in
// bench/refinement.py.
constexpr double lost_track_ratio = 2.5;
constexpr double recovery_ratio = 0.7;
// Steps of the smoother that it takes to undo the mixing of the training by the streams' CFOs.
constexpr int offset_rounds = 6;
// And to fit symbols that have just been decoded: one for the channel, and one with their new
// weights.
constexpr int sure_rounds = 2;

} // namespace

// The geometric mean over the blocks of the residual's power, from the symbol `first` on. Wrong
// decisions hide a residual, and pilots cannot.
double frame_model::pilot_misfit(int first) const
{
    double sum = 0;
    int count = 0;
    for (const channel_smoother::block& block : d_channel.blocks()) {
        double energy = 0;
        int n_values = 0;
        for (int symbol = std::max(block.first, first); symbol < block.end; ++symbol) {
            const std::vector<int>& pilots =
                d_grid.carriers->pattern_of(d_grid.index_of(symbol)).pilots;
            for (const int cell :
                 pilots.empty() ? d_grid.carriers->data_cells(d_grid.index_of(symbol)) : pilots) {
                for (int rx = 0; rx < d_grid.n_rx; ++rx) {
                    energy += std::norm(d_grid.residual.at(symbol, rx)[cell]);
                }
                n_values += d_grid.n_live;
            }
        }
        sum += n_values > 0 ? std::log(energy / n_values + 1e-10) : 0;
        count += n_values > 0 ? 1 : 0;
    }
    return std::exp(sum / std::max(count, 1));
}

// The median over the last quarter.
float frame_model::late_noise() const
{
    std::vector<float> late(d_grid.noise.begin() + d_grid.n_symbols() * 3 / 4, d_grid.noise.end());
    const auto middle = late.begin() + static_cast<std::ptrdiff_t>(late.size() / 2);
    std::nth_element(late.begin(), middle, late.end());
    return *middle;
}

// A channel with a value of its own on each carrier can suit the pilots and have lost the rest.
bool frame_model::has_lost_track() const
{
    const int late = (d_grid.n_known + d_grid.n_symbols()) / 2;
    return !d_known_offsets.empty() ||
           (moves() && late_noise() > lost_track_ratio * d_grid.noise[0]) ||
           pilot_misfit(late) > lost_track_ratio * std::min(d_grid.noise[0], d_training_noise);
}

// The channel and the noise by the known symbols, with the offsets that they show.
void frame_model::refit_training()
{
    d_gains.restart(d_grid, d_known_offsets);
    d_phase_noise.forget();
    set_leakage();
    d_noise.start(d_grid, d_training_noise);
    for (int round = 0; round < (d_known_offsets.empty() ? 1 : offset_rounds); ++round) {
        float energy = 0;
        float n_values = 0;
        for (int symbol = 0; symbol < d_grid.n_known; ++symbol) {
            d_gains.align(d_grid, symbol);
            radiate(symbol);
            find_weights(symbol);
            find_residual(symbol);
            energy += simd::energy(d_grid.residual.at(symbol), d_grid.n_rx * d_grid.n_cells);
            n_values += static_cast<float>(d_grid.n_live * d_grid.n_cells) *
                        (1 - d_channel.leverage(symbol));
        }
        if (round > 1) {
            d_noise.start(d_grid, std::clamp(energy / n_values, 1e-7F, d_training_noise));
        }
        d_channel.fit(d_grid, d_known_offsets.empty() ? d_grid.n_training : d_grid.n_known);
    }
}

// A known symbol is a group by itself. Returns the group's end.
int frame_model::follow_group(int first, const std::function<void(int)>& detect)
{
    const auto correct = [&](int symbol, bool by_decisions) {
        radiate(symbol);
        find_weights(symbol);
        find_residual(symbol);
        d_gains.correct(d_grid, symbol, by_decisions);
        d_gains.align(d_grid, symbol);
        find_residual(symbol);
    };
    const bool is_known = first < d_grid.n_known;
    const int end = first + (is_known ? 1 : d_grid.group_size());
    for (int symbol = first; symbol < end; ++symbol) {
        d_gains.predict(d_grid, symbol);
        d_gains.align(d_grid, symbol);
        if (!is_known) {
            d_grid.forget(symbol);
            correct(symbol, false);
        }
    }
    if (!is_known) {
        detect(first);
    }
    for (int symbol = first; symbol < end; ++symbol) {
        correct(symbol, true);
    }
    return end;
}

// Filters the channel causally. The blocks that start before `first_unsure` keep their gains and
// their soft symbols.
void frame_model::follow_frame(int first_unsure, const std::function<void(int)>& detect)
{
    d_channel.start_following(first_unsure);
    const float least = d_grid.noise[0];
    float level = least;
    complex_vector weighted(d_grid.n_rx * static_cast<std::size_t>(d_grid.n_cells));
    for (int index = 0; index < static_cast<int>(d_channel.blocks().size()); ++index) {
        const auto [first, end, time] = d_channel.blocks()[index];
        d_channel.predict(index);
        float energy = 0;
        float weight = 1e-6F;
        std::fill(&d_grid.noise[first], &d_grid.noise[first] + (end - first), level);
        for (int symbol = first, followed = first; symbol < end; ++symbol) {
            if (first < first_unsure) {
                find_residual(symbol);
            } else if (symbol == followed) {
                followed = follow_group(symbol, detect);
            }
            d_grid.weighted_residual(symbol, weighted.data());
            energy += simd::dot(weighted.data(), d_grid.residual.at(symbol),
                                static_cast<int>(weighted.size()))
                          .real();
            weight += simd::sum(d_grid.weights.at(symbol), d_grid.n_cells).real() *
                      static_cast<float>(d_grid.n_live);
        }
        level = std::clamp(energy / weight, least, 1e6F);
        std::fill(&d_grid.noise[first], &d_grid.noise[first] + (end - first), level);
        d_noise.assume(level);
        d_channel.follow(d_grid, index);
    }
}

// The new track wins by the pilots or, if they suit both, by the residual near the end.
bool frame_model::track_afresh(const std::function<void(int first)>& detect)
{
    const double before = pilot_misfit(d_grid.n_known);
    const float late_before = late_noise();
    const gain_tracks old_gains = d_gains;
    const channel_smoother old_channel = d_channel;
    refit_training();
    d_known_offsets.clear();
    follow_frame(d_grid.n_training, detect);
    const double after = pilot_misfit(d_grid.n_known);
    if (after < recovery_ratio * before ||
        (recovery_ratio * after < before && late_noise() < recovery_ratio * late_before)) {
        return true;
    }
    d_gains = old_gains;
    d_channel = old_channel;
    for (int symbol = 0; symbol < d_grid.n_symbols(); ++symbol) {
        d_gains.align(d_grid, symbol);
    }
    return false;
}

void frame_model::track_from(int first_unsure, const std::function<void(int first)>& detect)
{
    d_phase_noise.forget();
    find_residuals(false, true);
    for (int round = 0; round < sure_rounds; ++round) {
        d_noise.fit_levels(d_grid, d_channel);
        find_weights();
        d_channel.fit(d_grid, first_unsure);
        find_residuals(false, false);
    }
    d_noise.start(d_grid, d_grid.noise[0]);
    follow_frame(first_unsure, detect);
}

// Decisions that interference has spoilt hide its direction, and smoothing blurs it. A header does
// neither.
bool frame_model::null_afresh(const std::function<void(int first)>& detect)
{
    const gain_tracks old_gains = d_gains;
    const channel_smoother old_channel = d_channel;
    const std::vector<double> old_offsets = d_known_offsets;
    d_channel.start(d_grid, d_trained_taps, d_prefix_len, channel_smoother::detail::all);
    if (!old_offsets.empty()) {
        d_known_offsets = find_stream_offsets(d_grid, old_channel.basis(), true);
    }
    refit_training();
    for (int symbol = d_grid.n_training; symbol < d_grid.n_known; ++symbol) {
        find_residual(symbol);
    }
    d_noise.fit_to_header(d_grid, d_channel);
    if (d_noise.is_directional()) {
        for (int symbol = d_grid.n_training; symbol < d_grid.n_symbols();) {
            symbol = follow_group(symbol, detect);
        }
        return true;
    }
    d_gains = old_gains;
    d_channel = old_channel;
    d_known_offsets = old_offsets;
    d_noise.start(d_grid, d_training_noise);
    find_residuals(true, true);
    return false;
}

} // namespace gr::vblast
