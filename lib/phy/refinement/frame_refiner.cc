// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/refinement/frame_refiner.h"

#include <numeric>

namespace gr::vblast {
namespace {

// The max-log decoder and the detector are each too sure of themselves.
constexpr float belief_scale = 0.7F;

// The signal's power is 1. Products of values far beyond that would overflow.
gr_complex tamed(gr_complex value)
{
    constexpr float largest = 1e3F;
    return { std::clamp(value.real(), -largest, largest),
             std::clamp(value.imag(), -largest, largest) };
}

bool same_signs(const std::vector<float>& a, const std::vector<float>& b)
{
    return std::equal(a.begin(), a.end(), b.begin(), b.end(),
                      [](float x, float y) { return (x >= 0) == (y >= 0); });
}

// The mean of tanh^2(llr / 2), which is never less than the information per bit that they claim.
double sureness(const std::vector<float>& llr)
{
    const float* values = llr.data();
    double sum = 0;
#pragma omp simd reduction(+ : sum)
    for (std::size_t i = 0; i < llr.size(); ++i) {
        sum += mean_sign(values[i]) * mean_sign(values[i]);
    }
    return sum / static_cast<double>(llr.size());
}

// Tells when further passes are of no use.
class progress_watch
{
public:
    void expect_new_model() { d_last_floor = 1e30F; }

    // Takes a pass's model, and the doubt that it was fitted with. True if it is much better
    // than the last.
    bool see_model(const noise_model& noise, double doubt)
    {
        constexpr double progress_share = 0.93; // of the least doubt so far
        const bool is_new =
            noise.floor() < 0.6F * d_last_floor || (noise.is_coloured() && !d_was_coloured);
        d_n_idle = is_new || doubt < progress_share * d_least_doubt ? 0 : d_n_idle + 1;
        d_least_doubt = is_new ? 2 : std::min(d_least_doubt, doubt);
        d_last_floor = noise.floor();
        d_was_coloured = noise.is_coloured();
        d_first_sureness = is_new ? std::nullopt : d_first_sureness;
        return is_new;
    }

    bool has_stalled() const { return d_n_idle >= 2; }

    // No code works far below its rate. A model's first LLRs are the judge, since later passes
    // grow sure of their own errors.
    bool is_hopeless(const std::vector<float>& llr, double code_rate)
    {
        if (d_first_sureness) {
            return *d_first_sureness < 0.85 * code_rate;
        }
        d_first_sureness = sureness(llr);
        return false;
    }

private:
    int d_n_idle = 0;
    double d_least_doubt = 2;
    float d_last_floor = 0;
    bool d_was_coloured = false;
    std::optional<double> d_first_sureness;
};

} // namespace

frame_refiner::frame_refiner(int n_rx)
    : d_n_rx(n_rx), d_model(n_rx), d_detector(n_rx), d_predictor(n_rx)
{
}

// The last training, a header after it on the same carriers, and the reader's present field.
bool frame_refiner::load(frame_reader& reader, const symbol_source& source, int advance)
{
    d_field = reader.current_field();
    const carrier_plan& carriers = *d_field.carriers;
    const known_part& known = reader.rules().known();
    const std::vector<float>& scales = reader.estimate().scales;
    std::vector<field> fields(1);
    fields[0].training = &reader.trained_by();
    if (d_field.what == field::kind::data && reader.last_header().carriers == &carriers) {
        fields.push_back(reader.last_header());
    }
    fields.push_back(d_field);

    symbol_grid& grid = d_model.grid();
    grid.carriers = &carriers;
    grid.n_rx = d_n_rx;
    grid.n_tx = carriers.n_tx();
    grid.n_cells = carriers.n_cells();
    grid.symbol_len = known.symbol_len();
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
    grid.times.clear();
    for (const field& part : fields) {
        for (int symbol = 0; symbol < part.size(); ++symbol) {
            grid.times.push_back(
                (static_cast<double>(part.place(symbol).offset) - reader.trained_by().centre()) /
                grid.symbol_len);
        }
    }
    grid.n_training = fields[0].size();
    grid.n_known = grid.n_symbols() - d_field.size();
    if (grid.n_live == 0 || d_field.size() == 0 || d_field.n_paired > 0) {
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
    vectors.reset(2, d_n_rx, known.fft_len);
    std::array<std::vector<gr_complex*>, 2> outputs;
    for (int i = 0; i < 2 * d_n_rx; ++i) {
        outputs.at(i / d_n_rx).push_back(vectors.at(i / d_n_rx, i % d_n_rx));
    }
    int row = 0;
    for (const field& part : fields) {
        for (int symbol = 0; symbol < part.size(); ++symbol, ++row) {
            if (!source(part, symbol, outputs[0], outputs[1])) {
                return false;
            }
            for (int i = 0; i < 2 * d_n_rx; ++i) {
                const int rx = i % d_n_rx;
                std::transform(carriers.positions().begin(), carriers.positions().end(),
                               (i < d_n_rx ? grid.received : grid.images).at(row, rx),
                               [from = outputs.at(i / d_n_rx)[rx], scale = scales[rx]](int k) {
                                   return tamed(scale * from[k]);
                               });
            }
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

// Returns the mean variance of the points.
double frame_refiner::set_soft_symbols(const std::vector<float>& llr, codec& code)
{
    d_has_code = code.feed_back(llr, d_posteriors);
    if (d_has_code) {
        std::transform(llr.begin(), llr.end(), d_posteriors.begin(), d_posteriors.begin(),
                       [](float own, float others) {
                           return belief_scale * (std::clamp(own, -16.0F, 16.0F) + others);
                       });
    } else {
        d_posteriors = llr;
    }
    symbol_grid& grid = d_model.grid();
    const std::size_t per_symbol = d_posteriors.size() / d_field.size();
    double doubt = 0;
    for (int symbol = 0; symbol < d_field.size(); ++symbol) {
        grid.set_soft_symbols(grid.n_known + symbol, &d_posteriors[symbol * per_symbol], d_n_bits);
        const float* variances = grid.variances.at(grid.n_known + symbol);
        doubt += std::accumulate(variances, variances + grid.n_tx * grid.n_cells, 0.0F);
    }
    return doubt / (static_cast<double>(d_field.size()) * grid.n_sending * grid.n_cells);
}

// `symbol` counts from the start of the data.
void frame_refiner::detect(int symbol, const float* prior)
{
    d_model.describe(d_model.grid().n_known + symbol);
    d_detector.set_channel(d_model.state());
    d_detector.detect(symbol, d_model.received(), d_decisions.data(), prior);
    d_detector.accept(d_decisions.data());
}

// With the decoder's word on every stream, cancelling them all at once does as well as in turn.
void frame_refiner::detect_all(const std::string& method, bool with_priors)
{
    d_detector.start(d_field, with_priors ? "mmse" : method, true, !d_has_check);
    const std::size_t per_symbol = d_posteriors.size() / d_field.size();
    for (int symbol = 0; symbol < d_field.size(); ++symbol) {
        detect(symbol, with_priors ? &d_posteriors[symbol * per_symbol] : nullptr);
    }
}

bool frame_refiner::start_afresh(const std::string& method, bool nulls)
{
    symbol_grid& grid = d_model.grid();
    const std::size_t per_symbol = d_posteriors.size() / d_field.size();
    d_detector.start(d_field, method, true, !d_has_check);
    const auto decide = [&](int symbol) {
        detect(symbol - grid.n_known, nullptr);
        grid.set_soft_symbols(symbol, &d_detector.llr()[(symbol - grid.n_known) * per_symbol],
                              d_n_bits);
    };
    return nulls ? d_model.null_afresh(decide) : d_model.track_afresh(decide);
}

// The SINR is that of the chosen method in the middle of the data, without the decoder's help.
void frame_refiner::measure(const std::string& method, frame_measurements& measured)
{
    d_model.describe(d_model.grid().n_known + d_field.size() / 2);
    d_predictor.start(d_field, method, false, false);
    d_predictor.set_channel(d_model.state());
    d_predictor.measure(measured);
    measured.evm_db = d_detector.statistics().evm_db();
    d_model.measure(measured);
}

bool frame_refiner::refine(frame_reader& reader,
                           const symbol_source& source,
                           int advance,
                           const std::string& method,
                           int most_passes,
                           frame_data& result)
{
    if (!load(reader, source, advance)) {
        return false;
    }
    codec& code = reader.rules().data_codec();
    symbol_grid& grid = d_model.grid();
    d_has_check = code.has_check();
    d_last_llr = reader.detection().llr();
    d_n_bits = static_cast<int>(d_last_llr.size() / reader.detection().estimates().size());
    d_decisions.resize(grid.n_tx * static_cast<std::size_t>(grid.n_cells));
    const double code_rate =
        8.0 * static_cast<double>(result.payload.size()) / static_cast<double>(d_last_llr.size());

    const frame_data first_pass = result;
    progress_watch watch;
    bool has_tracked = false;
    bool has_nulled = false;
    while (result.measured.passes < most_passes) {
        const double doubt = set_soft_symbols(d_last_llr, code);
        d_model.fit();
        if (!has_nulled && d_model.noise().is_directional()) {
            has_nulled = true;
            if (start_afresh(method, true)) {
                set_soft_symbols(d_detector.llr(), code);
                watch.expect_new_model();
                has_tracked = true;
            }
            d_model.fit();
        }
        if (!has_tracked && d_model.has_lost_track()) {
            has_tracked = true;
            if (start_afresh(method, false)) {
                set_soft_symbols(d_detector.llr(), code);
                watch.expect_new_model();
            } else {
                set_soft_symbols(d_last_llr, code);
            }
            d_model.fit();
        }
        if (!std::isfinite(d_model.noise().floor())) {
            result = first_pass;
            return false;
        }
        // Beliefs from a much worse model would mislead the detector more than they help it.
        const bool is_new = watch.see_model(d_model.noise(), doubt);
        detect_all(method, d_has_code && !is_new);
        ++result.measured.passes;
        const verdict outcome = code.decode(d_detector.llr(), result.payload);
        if (outcome == verdict::unchecked) {
            // Its own decisions have pulled the model towards them.
            const bool fits = first_pass.status == frame_status::good ||
                              d_detector.statistics().fits(3 * d_model.leverage());
            result.status = fits ? frame_status::good : frame_status::noise;
        } else {
            result.status = status_of(outcome, d_detector.statistics());
        }
        if (outcome == verdict::passed || watch.has_stalled() ||
            (d_has_code && watch.is_hopeless(d_detector.llr(), code_rate)) ||
            same_signs(d_last_llr, d_detector.llr())) {
            break;
        }
        d_last_llr = d_detector.llr();
    }
    measure(method, result.measured);
    return true;
}

} // namespace gr::vblast
