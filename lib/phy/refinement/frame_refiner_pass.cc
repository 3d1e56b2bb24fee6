// SPDX-License-Identifier: GPL-3.0-or-later
// The two halves of one of frame_refiner's passes: detecting through the model, and fitting it.

#include "phy/refinement/frame_refiner.h"

namespace gr::vblast {
namespace {

// A channel is tracked on once the decoder has come so many symbols further: four of the smoother's
// usual blocks, which is one more than it takes to give a value and two derivatives.
constexpr int least_advance = 16;
// A failure of up to this many symbols is left to the smoother, which sees both of its ends. It is
// three times the context that the model is given to either side.
constexpr int longest_bridged = 36;

} // namespace

// The group that starts at this row of the grid.
void frame_refiner::detect(int row, const float* prior)
{
    if (d_field.n_paired > 0) {
        detect_pair(row, prior);
    } else {
        d_model.describe(row);
        d_detector.set_channel(d_model.state());
        d_detector.detect(d_model.grid().symbols[row], d_model.received(), d_decisions.data(),
                          prior);
    }
    d_detector.accept(d_decisions.data());
}

// Each symbol has its own channel and noise. The second is scaled to the noise of the first.
void frame_refiner::detect_pair(int row, const float* prior)
{
    const symbol_grid& grid = d_model.grid();
    d_model.describe(row);
    d_first_state = d_model.state();
    d_detector.detect(grid.symbols[row], d_model.received(), d_decisions.data());

    d_model.describe(row + 1);
    const channel_state& second = d_model.state();
    const float scale = std::sqrt(d_first_state.noise_var / second.noise_var);
    d_second_taps.resize(second.taps.size());
    d_second_received.resize(d_n_rx * static_cast<std::size_t>(grid.n_cells));
    simd::scale(second.taps.data(), scale, d_second_taps.data(),
                static_cast<int>(d_second_taps.size()));
    simd::scale(d_model.received(), scale, d_second_received.data(), d_n_rx * grid.n_cells);
    if (prior != nullptr) {
        const std::size_t n = llrs_per_symbol();
        d_pair_prior.assign(prior, prior + 2 * n);
        conjugate_llrs(&d_pair_prior[n], d_n_bits, static_cast<int>(n) / d_n_bits);
        prior = d_pair_prior.data();
    }
    d_detector.set_channel(d_first_state, d_second_taps);
    d_detector.detect(grid.symbols[row + 1], d_second_received.data(), d_decisions.data(), prior);
}

// With the decoder's LLRs for every stream, cancelling them all at once does as well as in turn.
void frame_refiner::detect_all(const std::string& method, bool with_priors)
{
    const symbol_grid& grid = d_model.grid();
    d_detector.start(d_field, with_priors ? "mmse" : method, true, !d_has_check);
    for (int row = grid.n_known; row < grid.n_symbols(); row += grid.group_size()) {
        if (const int symbol = grid.symbols[row]; d_is_active[symbol]) {
            detect(row, with_priors ? &d_posteriors[symbol * llrs_per_symbol()] : nullptr);
        }
    }
}

// Symbols that have passed keep the decoder's.
std::function<void(int row)> frame_refiner::fresh_decisions(const std::string& method)
{
    d_detector.start(d_field, method, true, !d_has_check);
    return [this](int row) {
        symbol_grid& grid = d_model.grid();
        const std::size_t first = grid.symbols[row] * llrs_per_symbol();
        const bool is_active = d_is_active[grid.symbols[row]];
        if (is_active) {
            detect(row, nullptr);
        }
        grid.set_soft_symbols(row, is_active ? &d_detector.llr()[first] : &d_posteriors[first],
                              d_n_bits);
    };
}

// As a row of the grid; 0 if the smoother can bridge them all.
int frame_refiner::start_of_longest_failure() const
{
    const symbol_grid& grid = d_model.grid();
    int best = 0;
    int longest = longest_bridged;
    for (int row = grid.n_known, first = row; row < grid.n_symbols(); ++row) {
        if (!d_is_active[grid.symbols[row]]) {
            first = row + 1;
        } else if (row + 1 - first > longest) {
            longest = row + 1 - first;
            best = first;
        }
    }
    return best;
}

// Once for each cause, a model that its soft symbols have misled starts again from the training. A
// channel that moves is also tracked on whenever the decoder has come further.
void frame_refiner::fit_model(codec& code, const std::string& method, progress_watch& watch)
{
    const auto refit = [&](bool has_new_track) {
        if (has_new_track) {
            byte_vector unused;
            code.decode(d_detector.llr(), unused);
            find_posteriors(d_detector.llr(), code);
            watch.expect_new_model();
            d_has_tracked = true;
        }
        set_soft_symbols();
        d_model.fit();
    };
    const int frontier = start_of_longest_failure();
    if (d_model.moves() &&
        frontier > std::max(d_tracked_from, d_model.grid().n_known) + least_advance) {
        d_tracked_from = frontier;
        d_model.track_from(frontier, fresh_decisions(method));
        refit(true);
        return;
    }
    if (watch.knows_model()) {
        d_model.refit();
        return;
    }
    d_model.fit();
    if (!d_has_nulled && d_model.noise().is_directional()) {
        d_has_nulled = true;
        refit(d_model.null_afresh(fresh_decisions(method)));
    }
    if (!d_has_tracked && d_model.has_lost_track()) {
        d_has_tracked = true;
        refit(d_model.track_afresh(fresh_decisions(method)));
    }
}

} // namespace gr::vblast
