// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/refinement/noise_model.h"

#include "phy/phasors.h"

#include <numeric>

namespace gr::vblast {
namespace {

constexpr int longest_part = 128;   // symbols; interference may move
constexpr double least_step = 1.6;  // of the level, that is worth a cut
constexpr double cut_evidence = 15; // log-likelihoods
constexpr double colour_evidence = 20;
constexpr double colour_worth = 0.03; // and per value

template <class T>
T median(std::vector<T> values)
{
    const auto middle = values.begin() + static_cast<std::ptrdiff_t>(values.size() / 2);
    std::nth_element(values.begin(), middle, values.end());
    return *middle;
}

} // namespace

void noise_model::start(symbol_grid& grid, float level)
{
    grid.noise.assign(grid.n_symbols(), level);
    grid.whiteners.assign(grid.n_symbols(), nullptr);
    d_parts.assign(1, {});
    d_parts[0].end = grid.n_symbols();
    d_parts[0].level = d_reference = level;
    d_part_of.assign(grid.n_symbols(), 0);
    d_ascending.resize(grid.n_cells);
    std::iota(d_ascending.begin(), d_ascending.end(), 0);
    const std::vector<int>& positions = grid.carriers->positions();
    std::sort(d_ascending.begin(), d_ascending.end(),
              [&](int a, int b) { return positions[a] < positions[b]; });
    d_weighted.resize(grid.n_rx * static_cast<std::size_t>(grid.n_cells));
    d_taps.assign(d_weighted.size() * grid.n_tx, 0);
    d_errors.start(d_taps, grid.n_tx, grid.n_live, level);
}

// Halves a run of symbols where a change of level explains the most, for as long as that is worth
// it. The first `n_whole` stay together. A cell counts as half a value, however many antennas hear
// it.
void noise_model::cut(int n_symbols, int n_whole)
{
    const auto weight = [&](int a, int b) { return d_weight_before[b] - d_weight_before[a]; };
    const auto level = [&](int a, int b) {
        return (d_energy_before[b] - d_energy_before[a]) / weight(a, b);
    };
    const auto cost = [&](int a, int b) { return weight(a, b) * std::log(level(a, b)) / 2; };
    for (std::vector<std::pair<int, int>> left{ { 0, n_symbols } }; !left.empty();) {
        const auto [a, b] = left.back();
        left.pop_back();
        double best = cost(a, b) - cut_evidence;
        int place = b - a > longest_part ? std::max((a + b) / 2, n_whole) : b;
        for (int at = std::max(a + 1, n_whole); at < b; ++at) {
            const double ratio = level(a, at) / level(at, b);
            if (const double own = cost(a, at) + cost(at, b);
                own < best && std::max(ratio, 1 / ratio) > least_step) {
                best = own;
                place = at;
            }
        }
        if (place < b) {
            left.emplace_back(place, b);
            left.emplace_back(a, place);
        } else {
            part& own = d_parts.emplace_back();
            own.first = a;
            own.end = b;
            own.level = static_cast<float>(level(a, b));
        }
    }
}

void noise_model::fit_levels(symbol_grid& grid, const channel_smoother& channel)
{
    d_energy_before.assign(1, 0);
    d_weight_before.assign(1, 0);
    for (int symbol = 0; symbol < grid.n_symbols(); ++symbol) {
        grid.trusted_residual(symbol, d_weighted.data());
        const double energy = simd::dot(d_weighted.data(), grid.residual.at(symbol),
                                        static_cast<int>(d_weighted.size()))
                                  .real();
        const double weight = simd::sum(grid.trust.at(symbol), grid.n_cells).real();
        // A symbol with nothing to trust keeps the level that it had.
        constexpr double before = 0.1;
        const double own = std::min(1e12, energy / (grid.n_live * (1 - channel.leverage(symbol))));
        d_energy_before.push_back(d_energy_before.back() + std::max(own, 1e-7 * weight) +
                                  before * grid.noise[symbol]);
        d_weight_before.push_back(d_weight_before.back() + weight + before);
    }
    std::vector<part> earlier = std::move(d_parts);
    d_parts.clear();
    cut(grid.n_symbols(), grid.n_known);
    for (part& own : d_parts) { // the shape lasts until it is fitted again
        part& old = earlier[d_part_of[(own.first + own.end) / 2]];
        own.excess = old.excess;
        own.directivity = old.directivity;
    }
    for (std::size_t index = 0; index < d_parts.size(); ++index) {
        const part& own = d_parts[index];
        std::fill(&d_part_of[own.first], &d_part_of[own.first] + (own.end - own.first), index);
        std::fill(&grid.noise[own.first], &grid.noise[own.first] + (own.end - own.first),
                  own.level);
    }
}

// From the cells that are sure, in the parts that are not much worse than the best.
void noise_model::fit_errors(const symbol_grid& grid)
{
    d_reference = *std::min_element(grid.noise.begin(), grid.noise.end());
    d_errors.start(d_taps, grid.n_tx, grid.n_live, d_reference);
    const int stride = 1 + grid.n_symbols() * grid.n_cells / 1500;
    std::vector<int> cells;
    for (int symbol = grid.n_training; symbol < grid.n_symbols();
         symbol += symbol < grid.n_known ? 1 : stride) {
        cells.clear();
        std::copy_if(d_ascending.begin(), d_ascending.end(), std::back_inserter(cells),
                     [&](int cell) { return grid.trust.at(symbol)[cell].real() > 0.7F; });
        if (grid.noise[symbol] < 4 * d_reference) {
            simd::scale(grid.residual.at(symbol), std::sqrt(d_reference / grid.noise[symbol]),
                        d_weighted.data(), static_cast<int>(d_weighted.size()));
            d_errors.observe(d_weighted.data(), cells);
        }
    }
    d_errors.fit(1);
    d_errors.fit(1);
}

// A quick look for what colour() would find: uneven power over the carriers, or residuals that
// point the same way from one symbol to the next.
bool noise_model::looks_coloured(const symbol_grid& grid, const part& own)
{
    const int n = grid.n_cells;
    const std::vector<float> ones(n, 1);
    std::vector<float> totals(n);
    std::vector<float> before(n);
    complex_vector overlap;
    double alike = 0;
    double by_chance = 0;
    for (int symbol = own.first; symbol < own.end; ++symbol) {
        std::vector<float> powers(n);
        simd::assign_zeros(overlap, n);
        for (int rx = 0; rx < grid.n_rx; ++rx) {
            simd::add_power(grid.residual.at(symbol, rx), ones.data(), powers.data(), n);
            simd::multiply_conjugate_add(grid.residual.at(symbol, rx),
                                         grid.residual.at(std::max(symbol - 1, own.first), rx),
                                         overlap.data(), n);
        }
        for (int cell = 0; cell < n; ++cell) {
            totals[cell] += powers[cell];
            const float both = powers[cell] * before[cell];
            alike += both > 0 ? std::norm(overlap[cell]) / both : 0;
            by_chance += both > 0 ? 1.0 / grid.n_live : 0;
        }
        before = std::move(powers);
    }
    const double n_values = (own.end - own.first) * grid.n_live;
    return own.end - own.first == 1
               ? false
               : alike > by_chance * (1.05 + 4 / std::sqrt(by_chance * grid.n_live + 1)) ||
                     *std::max_element(totals.begin(), totals.end()) >
                         median(totals) * (1.5 + 5 / std::sqrt(n_values));
}

// The mean over `width` carriers either way, with `loading` values' worth of white noise.
void noise_model::smooth(const symbol_grid& grid,
                         const half& own,
                         int width,
                         float loading,
                         cell_matrices& covariance) const
{
    const int n = grid.n_cells;
    complex_vector sorted(n + 2 * static_cast<std::size_t>(width));
    complex_vector sums;
    const auto spread = [&](const gr_complex* from, gr_complex* to) {
        std::transform(d_ascending.begin(), d_ascending.end(), sorted.begin() + width,
                       [from](int cell) { return from[cell]; });
        simd::assign_zeros(sums, n);
        for (int shift = 0; shift <= 2 * width; ++shift) {
            simd::add_scaled(&sorted[shift],
                             1 - static_cast<float>(std::abs(shift - width)) /
                                     static_cast<float>(width + 1),
                             sums.data(), n);
        }
        for (int i = 0; i < n; ++i) {
            to[d_ascending[i]] = sums[i];
        }
    };
    covariance.reset(grid.n_rx, n);
    complex_vector shares(n);
    spread(own.weights.data(), shares.data());
    for (int index = 0; index < covariance.n_entries(); ++index) {
        spread(own.sums.entry(index), covariance.entry(index));
    }
    float usual = 1e-12F;
    for (int rx = 0; rx < grid.n_rx; ++rx) {
        usual +=
            simd::sum(own.sums.at(rx, rx), n).real() /
            (static_cast<float>(grid.n_live) * (simd::sum(own.weights.data(), n).real() + 1e-6F));
    }
    for (int cell = 0; cell < n; ++cell) {
        float trace = 0;
        for (int rx = 0; rx < grid.n_rx; ++rx) {
            trace += covariance.at(rx, rx)[cell].real();
        }
        const float weight = shares[cell].real();
        const float level =
            (trace / static_cast<float>(grid.n_live) + 0.1F * usual) / (weight + 0.1F);
        const float count = loading + 0.1F / (1 + weight * weight);
        for (int rx = 0; rx < grid.n_rx; ++rx) {
            covariance.at(rx, rx)[cell] += grid.is_live[rx] ? count * level : weight + count;
        }
        shares[cell] = 1 / (weight + count);
    }
    for (int index = 0; index < covariance.n_entries(); ++index) {
        simd::multiply(covariance.entry(index), shares.data(), covariance.entry(index), n);
    }
}

// The negative log-likelihood of the values behind `tested`: the trace of W S W^H, less log |W|^2.
double
noise_model::misfit(const symbol_grid& grid, const cell_matrices& covariance, const half& tested)
{
    const int n = grid.n_cells;
    d_root.invert_root_of(covariance);
    double sum = 0;
    complex_vector inverse;
    for (int row = 0; row < grid.n_rx; ++row) {
        for (int col = 0; col <= row; ++col) {
            simd::assign_zeros(inverse, n);
            for (int inner = row; inner < grid.n_rx; ++inner) {
                simd::multiply_conjugate_add(d_root.at(inner, col), d_root.at(inner, row),
                                             inverse.data(), n);
            }
            sum += (row == col ? 1 : 2) *
                   simd::dot(tested.sums.at(row, col), inverse.data(), n).real();
        }
        for (int cell = 0; cell < n && grid.is_live[row]; ++cell) {
            sum -= 2 * tested.weights[cell].real() * std::log(d_root.at(row, row)[cell].real());
        }
    }
    return sum;
}

void noise_model::add(const symbol_grid& grid, int symbol, const gr_complex* weights, half& to)
{
    const int n = grid.n_cells;
    for (int rx = 0; rx < grid.n_rx; ++rx) {
        simd::multiply(grid.residual.at(symbol, rx), weights, &d_weighted[rx * n], n);
    }
    to.sums.add_outer(d_weighted.data(), grid.residual.at(symbol), n);
    simd::add_scaled(weights, 1, to.weights.data(), n);
}

void noise_model::colour(const symbol_grid& grid, part& own)
{
    const int n = grid.n_cells;
    std::array<half, 2> halves;
    for (half& side : halves) {
        side.sums.reset(grid.n_rx, n);
        side.weights.resize(n);
    }
    for (int symbol = own.first; symbol < own.end; ++symbol) {
        add(grid, symbol, grid.trust.at(symbol), halves.at(symbol % 2));
    }
    if (own.end - own.first == 1) { // alternate carriers instead
        for (int side = 0; side < 2; ++side) {
            complex_vector weights(n);
            for (int i = side; i < n; i += 2) {
                weights[d_ascending[i]] = grid.trust.at(own.first)[d_ascending[i]];
            }
            halves.at(side).sums.reset(grid.n_rx, n);
            simd::assign_zeros(halves.at(side).weights, n);
            add(grid, own.first, weights.data(), halves.at(side));
        }
    }

    cell_matrices covariance;
    covariance.reset(grid.n_rx, n);
    const float scale = own.level / d_reference;
    for (int tx = 0; tx < grid.n_tx; ++tx) {
        for (int rx = 0; rx < grid.n_rx; ++rx) {
            simd::scale(&d_taps[(rx * grid.n_tx + tx) * n], std::sqrt(scale * d_errors.kappa()),
                        &d_weighted[rx * n], n);
        }
        covariance.add_outer(d_weighted.data(), d_weighted.data(), n);
    }
    for (int rx = 0; rx < grid.n_rx; ++rx) {
        std::for_each(covariance.at(rx, rx), covariance.at(rx, rx) + n,
                      [&](gr_complex& x) { x += scale * d_errors.noise_var(); });
    }
    half whole = halves[0];
    simd::add_scaled(halves[1].sums.entry(0), 1, whole.sums.entry(0), whole.sums.n_entries() * n);
    simd::add_scaled(halves[1].weights.data(), 1, whole.weights.data(), n);
    const double n_values =
        static_cast<double>(simd::sum(whole.weights.data(), n).real()) * grid.n_live;
    double best =
        misfit(grid, covariance, whole) - std::max(colour_evidence, colour_worth * n_values);

    std::optional<std::pair<int, float>> chosen;
    for (int width = 0; width <= std::max(9, n / 6); width = std::max(3 * width, 1)) {
        for (const float loading : { 0.02F, 1.0F * grid.n_live }) {
            double sum = 0;
            for (int side = 0; side < 2; ++side) {
                smooth(grid, halves.at(side), width, loading, covariance);
                sum += misfit(grid, covariance, halves.at(1 - side));
            }
            if (sum < best) {
                best = sum;
                chosen = { width, loading };
            }
        }
    }
    if (chosen) {
        smooth(grid, whole, chosen->first, chosen->second, covariance);
        summarise(grid, covariance, own);
    }
}

void noise_model::summarise(const symbol_grid& grid,
                            const cell_matrices& covariance,
                            part& own) const
{
    const int n = grid.n_cells;
    own.is_coloured = true;
    const auto whitener = std::make_shared<cell_matrices>();
    whitener->invert_root_of(covariance);
    own.whitener = whitener;
    const std::vector<float> shares(n, 1 / static_cast<float>(grid.n_live));
    std::vector<float> levels(n);
    std::vector<float> floors(n);
    for (int row = 0; row < grid.n_rx; ++row) {
        for (int col = 0; col <= row && grid.is_live[row]; ++col) {
            simd::add_power(whitener->at(row, col), shares.data(), floors.data(), n);
        }
        for (int cell = 0; cell < n && grid.is_live[row]; ++cell) {
            levels[cell] += shares[cell] * covariance.at(row, row)[cell].real();
        }
    }
    const float usual = median(levels);
    own.floor = 1 / median(floors);
    own.directivity = usual / own.floor;
    for (float& level : levels) {
        level = std::max(level / (2 * usual), 1.0F);
    }
    own.excess = std::move(levels);
}

void noise_model::share_whiteners(symbol_grid& grid) const
{
    for (int symbol = 0; symbol < grid.n_symbols(); ++symbol) {
        grid.whiteners[symbol] =
            part_of(symbol).is_directional() ? part_of(symbol).whitener : nullptr;
    }
}

void noise_model::fit_to_header(symbol_grid& grid, const channel_smoother& channel)
{
    channel.taps_at(0, d_taps.data());
    part& own = d_parts[0];
    if (grid.n_known == grid.n_training) {
        return;
    }
    own.first = grid.n_training;
    own.end = grid.n_known;
    colour(grid, own);
    own.first = 0;
    own.end = grid.n_symbols();
    share_whiteners(grid);
}

void noise_model::fit_shapes(symbol_grid& grid, const channel_smoother& channel)
{
    channel.taps_at(grid.n_symbols() / 2, d_taps.data());
    fit_errors(grid);
    for (part& own : d_parts) {
        own.is_coloured = false;
        own.excess.clear();
        own.directivity = 1;
        if (looks_coloured(grid, own)) {
            channel.taps_at((own.first + own.end) / 2, d_taps.data());
            colour(grid, own);
        }
    }
    share_whiteners(grid);
}

void noise_model::describe(const symbol_grid& grid,
                           int symbol,
                           channel_state& state,
                           gr_complex* received) const
{
    const part& own = part_of(symbol);
    if (own.is_coloured) {
        own.whitener->multiply(received, grid.n_cells);
        for (int tx = 0; tx < grid.n_tx; ++tx) {
            own.whitener->multiply(&state.taps[tx * grid.n_cells], grid.n_tx * grid.n_cells);
        }
        state.noise_var = 1;
        state.tx_evm_db.reset();
        return;
    }
    const float scale = own.level / d_reference;
    state.set_errors(scale * d_errors.noise_var(), scale * d_errors.kappa(), grid.n_rx);
}

const float* noise_model::excess(int symbol) const
{
    return part_of(symbol).excess.empty() ? nullptr : part_of(symbol).excess.data();
}

float noise_model::floor_at(const symbol_grid& grid, int symbol) const
{
    return grid.noise[symbol] /
           (part_of(symbol).is_directional() ? part_of(symbol).directivity : 1);
}

bool noise_model::is_coloured() const
{
    return std::any_of(d_parts.begin(), d_parts.end(),
                       [](const part& own) { return own.is_coloured; });
}

bool noise_model::is_directional() const { return d_parts[0].is_directional(); }

float noise_model::interference() const
{
    float strongest = 0;
    for (const part& own : d_parts) {
        strongest =
            std::max(strongest, own.is_coloured ? own.level - std::min(own.floor, d_reference) : 0);
    }
    return strongest;
}

float noise_model::floor() const
{
    double sum = 0;
    for (const part& own : d_parts) {
        sum += (own.end - own.first) * std::log(own.is_coloured ? own.floor : own.level);
    }
    return static_cast<float>(std::exp(sum / static_cast<double>(d_part_of.size())));
}

} // namespace gr::vblast
