// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/refinement/frame_refiner.h"

#include "phy/coding/convolutional_code.h"
#include "phy/simd/soft_bits.h"

#include <numeric>

namespace gr::vblast {
namespace {

// The max-log decoder and the detector each overrate their LLRs. Tuned on simulated links, as in
// bench/refinement.py; max-log turbo decoders use about the same.
constexpr float posterior_scale = 0.7F;
// Where the decoder clips the detector's LLRs.
constexpr float largest_llr = simd::largest_soft_bit / convolutional_code::soft_bit_scale;
// The good symbols to either side of a failed part that the model is fitted to as well. They pin
// the channel down 10 dB better than one training symbol does.
constexpr int context_symbols = 12;
// So are a few symbols at intervals, which let it follow the phase, the clock and a slow fading
// from the training to there. Where all of these make up over half of the frame, it takes the
// whole.
constexpr int sample_symbols = 4;
constexpr int sample_interval = 32;
// Fitting to a frame's own decisions pulls its points towards them by the fit's leverage. The test
// for noise allows for this many times that. Tuned on noise, as in qa_refinement.py.
constexpr float leverage_margin = 3;

// The signal's power is 1. Products of values far beyond that would overflow.
gr_complex tamed(gr_complex value)
{
    constexpr float largest = 1e3F;
    return { std::clamp(value.real(), -largest, largest),
             std::clamp(value.imag(), -largest, largest) };
}

// Sets the flags of all symbols in a group that has any.
void complete_groups(std::vector<bool>& symbols, const field& data)
{
    for (std::size_t first = 0; data.n_paired > 0 && first + 1 < symbols.size(); first += 2) {
        symbols[first] = symbols[first + 1] = symbols[first] || symbols[first + 1];
    }
}

bool same_signs(const std::vector<float>& a, const std::vector<float>& b)
{
    return std::equal(a.begin(), a.end(), b.begin(), b.end(),
                      [](float x, float y) { return (x >= 0) == (y >= 0); });
}

// The mean of tanh^2(llr / 2).
double sureness(const float* llr, std::size_t n)
{
    return simd::mean_signs(llr, nullptr, static_cast<int>(n)) / static_cast<double>(n);
}

} // namespace

frame_refiner::frame_refiner(int n_rx)
    : d_n_rx(n_rx), d_model(n_rx), d_detector(n_rx), d_predictor(n_rx)
{
}

// The grid has four values for each antenna and three for each stream, and phase noise a fifth. The
// smoother has five for each tap in each of its blocks, and is copied to start afresh. A covariance
// is fitted with about eight matrices, and kept for every 128 symbols or so. There are four sets of
// LLRs.
std::size_t frame_refiner::memory_for(const frame_reader& reader)
{
    const field& data = reader.current_field();
    const std::size_t n_rx = reader.estimate().scales.size();
    const std::size_t n_tx = data.carriers->n_tx();
    const std::size_t n_symbols = data.size() + reader.trained_by().n_windows();
    const std::size_t n_blocks =
        n_symbols / channel_smoother::symbols_per_block(data.carriers->n_cells()) + 2;
    const std::size_t per_cell = n_symbols * (5 * n_rx + 3 * n_tx) + 10 * n_blocks * n_rx * n_tx +
                                 (8 + n_symbols / 128) * n_rx * n_rx / 2;
    return per_cell * data.carriers->n_cells() * sizeof(gr_complex) +
           4 * reader.detection().llr().size() * sizeof(float);
}

// The last training, a header after it on the same carriers, and the active symbols of the reader's
// present field.
bool frame_refiner::load(frame_reader& reader, const symbol_source& source, int advance)
{
    d_field = reader.current_field();
    const carrier_plan& carriers = *d_field.carriers;
    const known_part& known = reader.rules().known();
    const std::vector<float>& scales = reader.estimate().scales;
    std::vector<field> fields = { reader.training() };
    const double centre = reader.trained_by().centre() + static_cast<double>(fields[0].delay);
    d_stretch = carriers.fft_len() / known.fft_len;
    if (d_field.what == field::kind::data && reader.last_header().carriers == &carriers) {
        fields.push_back(reader.last_header());
    }
    fields.push_back(d_field);

    symbol_grid& grid = d_model.grid();
    grid.carriers = &carriers;
    grid.n_rx = d_n_rx;
    grid.n_tx = carriers.n_tx();
    grid.n_cells = carriers.n_cells();
    grid.symbol_len = known.symbol_len() * d_stretch;
    grid.first_index = d_field.first_index;
    grid.is_live.resize(d_n_rx);
    std::transform(scales.begin(), scales.end(), grid.is_live.begin(),
                   [](float scale) { return scale > 0; });
    grid.n_live = static_cast<int>(std::count(grid.is_live.begin(), grid.is_live.end(), true));
    grid.bits.assign(grid.n_tx, 1);
    for (int tx = 0; tx < grid.n_tx && d_field.what == field::kind::data; ++tx) {
        grid.bits[tx] = reader.detection().bits_per_point(tx);
    }
    grid.n_sending =
        grid.n_tx - static_cast<int>(std::count(grid.bits.begin(), grid.bits.end(), 0));
    grid.n_paired = d_field.n_paired;
    grid.times.clear();
    grid.symbols.clear();
    const auto is_kept = [&](const field& part, int symbol) {
        return &part != &fields.back() || d_is_active[symbol];
    };
    for (const field& part : fields) {
        for (int symbol = 0; symbol < part.size(); ++symbol) {
            if (!is_kept(part, symbol)) {
                continue;
            }
            grid.symbols.push_back(symbol);
            grid.times.push_back((static_cast<double>(part.place(symbol).offset) - centre) /
                                 grid.symbol_len);
        }
    }
    grid.n_training = fields[0].size();
    grid.n_known = grid.n_training + (fields.size() > 2 ? fields[1].size() : 0);
    grid.n_unknown = d_field.size();
    if (grid.n_live == 0 || d_field.size() == 0) {
        return false;
    }
    for (auto* table : { &grid.received, &grid.images, &grid.aligned, &grid.residual }) {
        table->reset(grid.n_symbols(), d_n_rx, grid.n_cells);
    }
    grid.means.reset(grid.n_symbols(), grid.n_tx, grid.n_cells);
    grid.radiated.reset(grid.n_symbols(), grid.n_tx, grid.n_cells);
    grid.variances.reset(grid.n_symbols(), grid.n_tx, grid.n_cells);
    grid.weights.reset(grid.n_symbols(), 1, grid.n_cells);

    cell_table<gr_complex> vectors;
    vectors.reset(2, d_n_rx, carriers.fft_len());
    std::array<std::vector<gr_complex*>, 2> outputs;
    for (int i = 0; i < 2 * d_n_rx; ++i) {
        outputs.at(i / d_n_rx).push_back(vectors.at(i / d_n_rx, i % d_n_rx));
    }
    int row = 0;
    for (const field& part : fields) {
        for (int symbol = 0; symbol < part.size() && row < grid.n_symbols(); ++symbol) {
            if (!source(part, symbol, outputs[0], is_kept(part, symbol) ? &outputs[1] : nullptr)) {
                return false;
            }
            if (!is_kept(part, symbol)) {
                continue;
            }
            for (int i = 0; i < 2 * d_n_rx; ++i) {
                const int rx = i % d_n_rx;
                std::transform(carriers.positions().begin(), carriers.positions().end(),
                               (i < d_n_rx ? grid.received : grid.images).at(row, rx),
                               [from = outputs.at(i / d_n_rx)[rx], scale = scales[rx]](int k) {
                                   return tamed(scale * from[k]);
                               });
            }
            ++row;
        }
    }
    load_points(reader);
    d_model.start(reader.tracker(), known.prefix_len, advance, reader.may_smooth());
    return true;
}

void frame_refiner::load_points(frame_reader& reader)
{
    symbol_grid& grid = d_model.grid();
    const carrier_plan& carriers = *grid.carriers;
    const training_field& training = reader.trained_by();
    for (int window = 0; window < grid.n_training; ++window) {
        for (int tx = 0; tx < grid.n_tx; ++tx) { // the channel has the cyclic shifts
            const gr_complex* shifts = &training.shifts()[tx * training.fft_len()];
            std::transform(
                carriers.positions().begin(), carriers.positions().end(), grid.means.at(window, tx),
                [&](int k) { return training.sent(tx, window)[k] * std::conj(shifts[k]); });
        }
    }
    const gr_complex* point = reader.header_points().data();
    for (int symbol = grid.n_training; symbol < grid.n_known; ++symbol) {
        const std::int64_t index = reader.last_header().first_index + symbol - grid.n_training;
        carriers.place_pilots(index, grid.means.at(symbol));
        for (const int cell : carriers.data_cells(index)) {
            for (int tx = 0; tx < grid.n_tx; ++tx) {
                grid.means.at(symbol, tx)[cell] = *point;
            }
            ++point;
        }
    }
    for (int symbol = grid.n_known; symbol < grid.n_symbols(); ++symbol) {
        grid.forget(symbol);
    }
}

const complex_vector&
frame_refiner::reread_header(frame_reader& reader, const symbol_source& source, int advance)
{
    d_soft.clear();
    d_is_active.assign(reader.current_field().size(), true);
    if (!load(reader, source, advance) || !d_model.fit_to_training()) {
        return d_soft;
    }
    const symbol_grid& grid = d_model.grid();
    for (int symbol = grid.n_known; symbol < grid.n_symbols(); ++symbol) {
        d_model.describe(symbol);
        const channel_state& state = d_model.state();
        demap_common(state.taps, d_model.received(), *grid.carriers, grid.index_of(symbol),
                     state.noise_var, d_soft);
    }
    return d_soft;
}

// Those that have failed, their context, and a thin sample of the rest.
void frame_refiner::choose_symbols(const codec& code)
{
    std::vector<bool> has_failed(d_is_active.size(), true);
    code.clear_passed(has_failed);
    const auto n = static_cast<int>(has_failed.size());
    for (int symbol = 0; symbol < n; ++symbol) {
        const auto first = has_failed.begin() + std::max(symbol - context_symbols, 0);
        const auto end = has_failed.begin() + std::min(symbol + context_symbols + 1, n);
        d_is_active[symbol] =
            symbol % sample_interval < sample_symbols || std::find(first, end, true) != end;
    }
    if (2 * std::count(d_is_active.begin(), d_is_active.end(), true) > n) {
        std::fill(d_is_active.begin(), d_is_active.end(), true);
    }
}

// Symbols that have passed keep their soft symbols from now on. True if there are any.
bool frame_refiner::narrow_down(codec& code)
{
    const std::vector<bool> before = d_is_active;
    code.clear_passed(d_is_active);
    complete_groups(d_is_active, d_field);
    code.focus_on(d_is_active);
    return d_is_active != before;
}

// Of the active symbols, for the LLRs that the code has last decoded. Returns the uncertainty.
double frame_refiner::find_posteriors(const std::vector<float>& llr, codec& code)
{
    d_has_code = code.feed_back(llr, d_extrinsic);
    d_posteriors.resize(llr.size());
    const symbol_grid& grid = d_model.grid();
    const std::size_t n = llrs_per_symbol();
    // A stream with fewer bits than others leaves zeros among the LLRs.
    const double used =
        std::accumulate(grid.bits.begin(), grid.bits.end(), 0.0) / (grid.n_tx * d_n_bits);
    std::vector<bool> has_failed = d_is_active;
    code.clear_passed(has_failed);
    double sum = 0;
    int count = 0;
    for (int symbol = 0; symbol < d_field.size(); ++symbol) {
        if (!d_is_active[symbol]) {
            continue;
        }
        const float* own = &llr[symbol * n];
        float* posteriors = &d_posteriors[symbol * n];
        if (d_has_code) {
            std::transform(
                own, own + n, &d_extrinsic[symbol * n], posteriors, [](float a, float b) {
                    return posterior_scale * (std::min(std::max(a, -largest_llr), largest_llr) + b);
                });
        } else {
            std::copy_n(own, n, posteriors);
        }
        if (has_failed[symbol]) {
            const auto n_points =
                static_cast<double>(grid.carriers->data_cells(d_field.first_index + symbol).size());
            sum += n_points / grid.carriers->n_data() - sureness(posteriors, n) / used;
            ++count;
        }
    }
    return sum / std::max(count, 1);
}

void frame_refiner::set_soft_symbols()
{
    symbol_grid& grid = d_model.grid();
    for (int row = grid.n_known; row < grid.n_symbols(); row += grid.group_size()) {
        if (const int symbol = grid.symbols[row]; d_is_active[symbol]) {
            grid.set_soft_symbols(row, &d_posteriors[symbol * llrs_per_symbol()], d_n_bits);
        }
    }
}

// The SINR is that of the chosen method in the middle of the data, without the decoder's help.
void frame_refiner::measure(const std::string& method, frame_measurements& measured)
{
    d_model.describe((d_model.grid().n_known + d_model.grid().n_symbols()) / 2);
    d_predictor.start(d_field, method, false, false);
    d_predictor.set_channel(d_model.state());
    d_predictor.measure(measured);
    measured.evm_db = d_detector.statistics().evm_db();
    d_model.measure(measured);
    measured.freq_offset /= d_stretch;
    if (measured.refinement) {
        measured.refinement->doppler /= d_stretch;
        for (float& offset : measured.refinement->stream_offsets) {
            offset /= static_cast<float>(d_stretch);
        }
    }
}

bool frame_refiner::refine(frame_reader& reader,
                           const symbol_source& source,
                           int advance,
                           const std::string& method,
                           prospects outlook,
                           const std::function<bool(int n_done)>& may_pass,
                           frame_data& result)
{
    codec& code = reader.rules().data_codec();
    d_is_active.resize(reader.current_field().size());
    choose_symbols(code);
    complete_groups(d_is_active, reader.current_field());
    if (!may_pass(result.measured.passes) || !load(reader, source, advance)) {
        return false;
    }
    code.focus_on(d_is_active);
    d_has_check = code.has_check();
    d_has_tracked = d_has_nulled = false;
    d_tracked_from = 0;
    d_detector.copy_results(reader.detection());
    d_last_llr = d_detector.llr();
    d_n_bits = static_cast<int>(d_last_llr.size() / d_detector.estimates().size());
    d_decisions.resize(d_model.grid().n_tx * static_cast<std::size_t>(d_model.grid().n_cells));
    const double code_rate = 8.0 * static_cast<double>(code.least_to_carry(result.payload.size())) /
                             static_cast<double>(d_last_llr.size());

    const frame_data first_pass = result;
    progress_watch watch(outlook, code_rate);
    do {
        const double uncertainty = find_posteriors(d_last_llr, code);
        set_soft_symbols();
        if (narrow_down(code) && result.measured.passes > 1) {
            watch.see_success();
        }
        if (!watch.see_decoder(uncertainty)) {
            break;
        }
        fit_model(code, method, watch);
        if (!std::isfinite(d_model.noise().floor())) {
            result = first_pass;
            return false;
        }
        // Priors from a much worse model would mislead the detector more than they help it.
        const bool is_new = watch.see_model(d_model.noise(), reader.tracker().training_noise());
        detect_all(method, d_has_code && !is_new);
        ++result.measured.passes;
        const std::vector<float>& llr = d_detector.llr();
        const verdict outcome = code.decode(llr, result.payload);
        if (outcome == verdict::unchecked) {
            const bool fits = first_pass.status == frame_status::good ||
                              d_detector.statistics().fits(leverage_margin * d_model.leverage());
            result.status = fits ? frame_status::good : frame_status::noise;
        } else {
            result.status = status_of(outcome, d_detector.statistics());
        }
        if (outcome == verdict::passed || same_signs(d_last_llr, llr) ||
            (d_has_code && watch.is_hopeless(sureness(llr.data(), llr.size())))) {
            break;
        }
        d_last_llr = llr;
    } while (may_pass(result.measured.passes));
    measure(method, result.measured);
    return true;
}

} // namespace gr::vblast
