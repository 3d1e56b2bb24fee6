// SPDX-License-Identifier: GPL-3.0-or-later
#include "detector/arguments.h"
#include "phy/grid/echo_search.h"
#include "phy/grid/known_grid.h"
#include "phy/grid/over_time.h"
#include "phy/phasors.h"

#include <gnuradio/vblast/grid_estimator.h>

namespace gr::vblast {

class grid_estimator::impl
{
public:
    explicit impl(const grid_settings& settings)
        : d_settings(settings),
          d_grid(settings),
          d_inverse(settings.fft_len, fft_plan::inverse),
          d_n_taps(static_cast<std::size_t>(settings.n_rx) * settings.n_tx * settings.fft_len)
    {
    }

    int n_sync_words() const { return d_grid.n_sync_words(); }

    grid_estimate estimate(gr_complex* frame, int n_symbols)
    {
        const int n_data = n_symbols - n_sync_words();
        if (n_data < 1) {
            refuse("a frame has ", n_symbols, " symbols; it must have more than its ",
                   n_sync_words(), " sync words");
        }
        d_frame = frame;
        for (int symbol = 0; symbol < n_symbols; ++symbol) {
            simd::copy_finite(received(symbol), received(symbol), symbol_size());
        }
        grid_estimate result{ complex_vector(d_n_taps), 1, 0, std::vector<float>(n_data), false };
        const std::vector<known_grid::occasion> occasions = d_grid.occasions(n_symbols);
        if (!d_grid.covers_all(occasions)) {
            return result;
        }
        result.is_known = true;
        d_echoes.reset();
        d_noise = {};
        std::vector<measurement> measured;
        measured.reserve(occasions.size());
        for (const known_grid::occasion& when : occasions) {
            measured.push_back(measure(when));
        }
        result.noise_var = d_settings.noise_var.value_or(noise_var(occasions[0].symbols));
        interpolate(occasions, measured, result);
        if (d_settings.follow_phase) {
            const std::vector<int>& first = occasions[0].symbols;
            take_out_phase((first.front() + first.back()) / 2.0 - n_sync_words(), result);
        }
        return result;
    }

private:
    struct measurement {
        complex_vector taps; // [rx][sender][fft_len]
        double noise_share = 1;
    };
    struct noise_evidence {
        double spare_energy = 0;
        int n_spare = 0;
        double modelled = 0; // the sum of what the filter's fits imply
        int n_modelled = 0;
    };
    static constexpr int enough_spare = 32;

    int symbol_size() const { return d_settings.n_rx * d_settings.fft_len; }
    gr_complex* received(int symbol) const
    {
        return d_frame + static_cast<std::ptrdiff_t>(symbol) * symbol_size();
    }

    // The echoes are searched for once, since their delays last far longer than a frame.
    measurement measure(const known_grid::occasion& when)
    {
        const pilot_set& pilots = when.known->pilots;
        carrier_filter& filter = when.known->filter;
        pilot_set::symbols rows;
        for (const int symbol : when.symbols) {
            rows.push_back(received(symbol));
        }
        const pilot_set::reduction heard = pilots.reduce(rows, d_settings.n_rx);
        d_noise.spare_energy += heard.spare_energy;
        d_noise.n_spare += heard.n_spare;

        const std::vector<int>& all = d_grid.positions();
        std::vector<int> to_filter;
        std::copy_if(all.begin(), all.end(), std::back_inserter(to_filter),
                     [&](int k) { return d_settings.smooth || !pilots.determines(k); });
        const std::size_t per_antenna = static_cast<std::size_t>(pilots.n_tx()) * pilots.fft_len();
        measurement result{ complex_vector(d_settings.n_rx * per_antenna) };
        const bool needs_noise = !d_settings.noise_var && heard.n_spare < enough_spare;
        if (!to_filter.empty() || needs_noise) {
            if (!d_echoes) {
                d_echoes = search_echoes(pilots, filter, heard.antennas, d_inverse);
            }
            const auto fit =
                filter.estimate(heard.antennas, d_echoes->model, to_filter, result.taps.data());
            if (d_echoes->is_smooth) {
                d_noise.modelled += fit.noise_var;
                ++d_noise.n_modelled;
            }
            result.noise_share =
                to_filter.size() == all.size() ? filter.noise_share(d_echoes->model) : 1;
        }
        if (d_settings.smooth && d_echoes->is_smooth) {
            return result;
        }
        for (int rx = 0; rx < d_settings.n_rx; ++rx) {
            for (const int position : all) {
                if (!heard.antennas[rx].empty() && pilots.determines(position)) {
                    pilots.solve(heard.antennas[rx], position, &result.taps[rx * per_antenna]);
                }
            }
        }
        return result;
    }

    // Best is what no channel explains, and next what no smooth channel explains. The guard bands
    // come last, because a radio's filters make them quieter than the rest.
    float noise_var(const std::vector<int>& symbols) const
    {
        if (d_noise.n_spare >= enough_spare) {
            return static_cast<float>(d_noise.spare_energy / d_noise.n_spare);
        }
        if (d_noise.n_modelled > 0) {
            return static_cast<float>(d_noise.modelled / d_noise.n_modelled);
        }
        double energy = d_noise.spare_energy;
        double count = d_noise.n_spare;
        for (const int symbol : symbols) {
            for (int rx = 0; rx < d_settings.n_rx; ++rx) {
                for (const int position : d_grid.guards()) {
                    energy += std::norm(received(symbol)[rx * d_settings.fft_len + position]);
                    ++count;
                }
            }
        }
        return static_cast<float>(energy / std::max(count, 1.0));
    }

    void interpolate(const std::vector<known_grid::occasion>& occasions,
                     const std::vector<measurement>& measured,
                     grid_estimate& result) const
    {
        const int n = d_settings.fft_len;
        const int n_tx = d_settings.n_tx;
        std::vector<std::vector<tap_snapshot>> snapshots(n_tx);
        for (std::size_t i = 0; i < occasions.size(); ++i) {
            const pilot_set& pilots = occasions[i].known->pilots;
            for (int sender = 0; sender < pilots.n_tx(); ++sender) {
                const double tap_error = result.noise_var * measured[i].noise_share *
                                         pilots.size() / (pilots.n_tx() * pilots.energy(sender));
                std::vector<tap_snapshot>& own = snapshots[pilots.senders()[sender]];
                tap_snapshot& snapshot = own.emplace_back();
                snapshot.time = pilots.centre(sender, occasions[i].symbols) - n_sync_words();
                snapshot.error =
                    tap_error * d_settings.n_rx * static_cast<double>(d_grid.positions().size());
                for (int rx = 0; rx < d_settings.n_rx; ++rx) {
                    const gr_complex* row = &measured[i].taps[(rx * pilots.n_tx() + sender) * n];
                    snapshot.taps.insert(snapshot.taps.end(), row, row + n);
                }
                if (own.size() > 1) {
                    result.n_estimates = static_cast<int>(result.phase.size());
                }
            }
        }
        result.taps.resize(result.n_estimates * d_n_taps);
        complex_vector taps;
        for (int tx = 0; tx < n_tx; ++tx) {
            const tap_track track(std::move(snapshots[tx]));
            for (int symbol = 0; symbol < result.n_estimates; ++symbol) {
                track.taps_at(symbol, taps);
                for (int rx = 0; rx < d_settings.n_rx; ++rx) {
                    std::copy_n(&taps[rx * n], n,
                                &result.taps[symbol * d_n_taps + (rx * n_tx + tx) * n]);
                }
            }
        }
    }

    phase_reading read_phase(int symbol, const gr_complex* taps) const
    {
        const int n = d_settings.fft_len;
        const gr_complex* sent = d_grid.sent(n_sync_words() + symbol);
        const gr_complex* came = received(n_sync_words() + symbol);
        phase_reading reading{ symbol, 0, 0 };
        for (int rx = 0; rx < d_settings.n_rx; ++rx) {
            for (const int k : d_grid.known_positions(n_sync_words() + symbol)) {
                precise expected;
                for (int tx = 0; tx < d_settings.n_tx; ++tx) {
                    expected += taps[(rx * d_settings.n_tx + tx) * n + k] * sent[tx * n + k];
                }
                reading.correlation += precise(came[rx * n + k]) * std::conj(expected);
                reading.energy += std::norm(expected);
            }
        }
        return reading;
    }

    void take_out_phase(double origin, grid_estimate& result) const
    {
        const auto n_data = static_cast<int>(result.phase.size());
        std::vector<phase_reading> readings;
        for (int symbol = 0; symbol < n_data; ++symbol) {
            const phase_reading reading =
                read_phase(symbol, &result.taps[symbol % result.n_estimates * d_n_taps]);
            if (reading.correlation != 0.0 && std::isfinite(reading.energy)) {
                readings.push_back(reading);
            }
        }
        result.phase = follow_phase(readings, origin, result.noise_var, n_data);
        for (int symbol = 0; symbol < n_data && !readings.empty(); ++symbol) {
            gr_complex* values = received(n_sync_words() + symbol);
            simd::scale(values, phasor(-result.phase[symbol]), values, symbol_size());
        }
    }

    const grid_settings d_settings;
    known_grid d_grid;
    fft_plan d_inverse;
    const std::size_t d_n_taps;

    // Of the frame in hand.
    gr_complex* d_frame = nullptr;
    std::optional<likeliest_echoes> d_echoes;
    noise_evidence d_noise;
};

grid_estimator::grid_estimator(const grid_settings& settings)
    : d_impl(std::make_unique<impl>(settings))
{
}

grid_estimator::~grid_estimator() = default;

int grid_estimator::n_sync_words() const { return d_impl->n_sync_words(); }

grid_estimate grid_estimator::estimate(gr_complex* frame, int n_symbols)
{
    return d_impl->estimate(frame, n_symbols);
}

} // namespace gr::vblast
