// SPDX-License-Identifier: GPL-3.0-or-later
#include "protocols/wifi/frame_builder.h"

#include "detector/arguments.h"
#include "phy/frame_rows.h"
#include "phy/ofdm/mapper.h"
#include "phy/space_time_code.h"
#include "protocols/wifi/bit_fields.h"

namespace gr::vblast::wifi {
namespace {

complex_vector points_of(const byte_vector& bits, const rate& own)
{
    complex_vector points(bits.size() / own.point_bits);
    map_bits(bits.data(), own.point_bits, own.point_bits, points.data(),
             static_cast<int>(points.size()));
    return points;
}

} // namespace

frame_builder::frame_builder(int n_tx, int bandwidth, int primary, float level)
    : d_n_tx(n_tx),
      d_primary(primary),
      d_level(level),
      d_layouts(bandwidth),
      d_modulator(d_layouts.whole.fft_len(), complex_vector(d_layouts.whole.fft_len(), 1), 1),
      d_ifft(d_layouts.whole.fft_len(), fft_plan::inverse),
      d_he(d_layouts.units, n_tx, level)
{
    require_range("n_tx", n_tx, 1, most_streams);
    require_range("primary", primary, 0, d_layouts.whole.n_channels() - 1);
    require_range("level", level, 1e-9F, 1e9F);
}

void frame_builder::set_window(int nanoseconds)
{
    require_range("window_ns", nanoseconds, 0, 400);
    d_window.set_length((nanoseconds * bandwidth() + 500) / 1000);
}

// It is made for the first frame that has it.
frame_builder::part& frame_builder::part_of(format kind, int n_sts)
{
    const std::tuple key(d_where.width, kind, n_sts);
    if (const auto found = d_parts.find(key); found != d_parts.end()) {
        return found->second;
    }
    const layout& shape = d_layouts.of(d_where, kind, n_sts);
    const bool is_legacy = kind == format::legacy;
    const complex_vector factors = is_legacy ? legacy_shifts(d_where, d_n_tx)
                                             : expanded_shifts(d_where, (1U << n_sts) - 1, d_n_tx);
    const int repeats = is_legacy ? 2 : 1;
    std::vector<known_symbol> training = shape.training_symbols;
    training.insert(training.begin(),
                    { short_training(d_where), repeats * d_where.prefix_len(), repeats });
    part made{ shape.carriers,
               repeats * (d_where.prefix_len() + d_where.fft_len()),
               modulate(training, factors),
               { shape.carriers, factors, d_level, d_ifft } };
    return d_parts.emplace(key, std::move(made)).first->second;
}

// The antennas take a symbol's rows in turn, so that those beyond the last repeat the first.
frame_builder::antenna_samples frame_builder::modulate(const std::vector<known_symbol>& symbols,
                                                       const complex_vector& factors)
{
    const int n = d_where.fft_len();
    antenna_samples samples(d_n_tx);
    for (const known_symbol& symbol : symbols) {
        const auto n_used =
            static_cast<float>(std::count_if(symbol.values.begin(), symbol.values.begin() + n,
                                             [](gr_complex x) { return x != 0.0F; }));
        std::vector<known_symbol> own = { { complex_vector(n), symbol.prefix_len,
                                            symbol.repeats } };
        gr_complex* values = own[0].values.data();
        for (int tx = 0; tx < d_n_tx; ++tx) {
            simd::multiply(&symbol.values[tx * n % symbol.values.size()], &factors[tx * n], values,
                           n);
            simd::scale(values, d_level / std::sqrt(n_used), values, n);
            d_modulator.append(0, own, samples[tx]);
        }
    }
    return samples;
}

void frame_builder::append_training(const part& own)
{
    for (int tx = 0; tx < d_n_tx; ++tx) {
        d_next[tx] = std::copy(own.training[tx].begin(), own.training[tx].end(), d_next[tx]);
    }
    for (std::size_t done = 0; done < own.training[0].size(); done += own.training_symbol_len) {
        d_window.add(own.training_symbol_len, d_where.fft_len());
    }
}

// `points` is [stream][data carrier]. The antennas take the streams in turn.
void frame_builder::append_symbol(part& own, int index, const gr_complex* points, int prefix_len)
{
    for (int tx = 0; tx < d_n_tx; ++tx) {
        const int stream = tx % own.carriers.n_tx();
        own.symbols.symbol(tx, stream, index, points + stream * own.carriers.n_data(), prefix_len,
                           d_next[tx]);
        d_next[tx] += prefix_len + d_where.fft_len();
    }
    d_window.add(prefix_len + d_where.fft_len(), d_where.fft_len());
}

// The same 48 points go on each channel.
void frame_builder::append_legacy(const complex_vector& points, int first_index)
{
    part& legacy = part_of(format::legacy, 1);
    complex_vector cells(legacy.carriers.n_data());
    for (std::size_t first = 0; first < points.size(); first += signal_code::n_carriers) {
        for (int channel = 0; channel < d_where.n_channels(); ++channel) {
            std::copy_n(&points[first], signal_code::n_carriers,
                        &cells[channel * signal_code::n_carriers]);
        }
        append_symbol(legacy, first_index++, cells.data(), d_where.prefix_len());
    }
}

// The bits are mapped a space-time block at a time, so that the points stay in the cache.
void frame_builder::append_data(const std::vector<coded_user>& users, part& mimo, int n_symbols)
{
    const rate& first = users[0].own;
    const int block = first.symbols_per_block();
    const int n_streams = mimo.carriers.n_tx() - first.mode.stbc;
    complex_vector points(static_cast<std::size_t>(block) * n_streams * first.n_carriers);
    complex_vector cells(mimo.carriers.n_tx() * static_cast<std::size_t>(first.n_carriers));
    for (int index = 0; index < n_symbols;) {
        gr_complex* next = points.data();
        for (const auto& [own, bits] : users) {
            const int count = block * own.n_streams * own.n_carriers;
            map_bits(bits + static_cast<std::size_t>(index) * own.coded_bits(), own.point_bits,
                     own.point_bits, next, count);
            next += count;
        }
        for (int within = 0; within < block; ++within) {
            space_time_encode(points.data(), n_streams, first.mode.stbc, first.n_carriers, within,
                              cells.data());
            append_symbol(mimo, index++, cells.data(), d_where.prefix_len(first.mode.short_guard));
        }
    }
}

// Up to the end of L-SIG.
void frame_builder::start(const wifi_mode& mode,
                          int preamble_time,
                          int n_symbols,
                          std::uint64_t signal,
                          const frame_memory& memory)
{
    d_where = band::around(d_layouts.whole.bandwidth, at_full_clock(mode.bandwidth), d_primary);
    const int symbol_len = d_where.prefix_len(mode.short_guard) + d_where.fft_len();
    d_rows =
        rows_from(memory, d_n_tx,
                  d_where.samples(preamble_time) + n_symbols * symbol_len + d_window.overhang());
    d_next = d_rows;
    append_training(part_of(format::legacy, 1));
    append_legacy(d_signal_code.encode(signal, legacy_signal_bits, signal_code::legacy), 0);
}

void frame_builder::build(const rate& own,
                          byte_vector psdu,
                          unsigned seed,
                          const frame_memory& memory)
{
    const auto length = static_cast<int>(psdu.size());
    const data_size size = data_size::for_length(own, length);
    free_bits chosen{ legacy_signal(own, size), 0, seed, 0 };
    if (own.kind == format::vht) {
        const vht_signal_b signal_b(own.mode.bandwidth, length);
        chosen.later_signal = vht_signal_a(own, size);
        chosen.service = crc8(signal_b.bits, signal_b.n_bits);
        pad_ampdu(psdu, size.length);
    } else if (own.kind == format::ht) {
        chosen.later_signal = ht_signal(own, size, d_n_tx == own.n_sts());
    }
    build_as(own, size, chosen, psdu, length, memory);
}

void frame_builder::build_as(const rate& own,
                             const data_size& size,
                             const free_bits& chosen,
                             const byte_vector& psdu,
                             int length,
                             const frame_memory& memory)
{
    const bool is_vht = own.kind == format::vht;
    d_codes[0].set_frame(own, size);
    const byte_vector& bits = d_codes[0].encode(psdu, chosen.seed, chosen.service);

    start(own.mode, own.preamble_time(), size.n_symbols, chosen.legacy_signal, memory);
    if (own.kind == format::legacy) {
        append_legacy(points_of(bits, own), 1);
        d_window.apply(d_rows);
        return;
    }
    append_legacy(d_signal_code.encode(chosen.later_signal, long_signal_bits,
                                       is_vht ? signal_code::vht : signal_code::ht),
                  1);

    part& mimo = part_of(own.kind, own.n_sts());
    append_training(mimo);
    if (is_vht) {
        complex_vector cells(own.n_sts() * static_cast<std::size_t>(own.n_carriers));
        d_signal_b_code.encode({ own.mode.bandwidth, length }, own.mode.bandwidth, 0, own.n_sts(),
                               cells);
        append_symbol(mimo, vht_signal_b_code::pilot_index(), cells.data(), d_where.prefix_len());
    }
    append_data({ { own, bits.data() } }, mimo, size.n_symbols);
    d_window.apply(d_rows);
}

void frame_builder::build(schedule plan, unsigned seed, const frame_memory& memory)
{
    const wifi_mode& mode = plan.users[0].mode;
    if (mode.format == "he") {
        const band where = band::around(d_layouts.whole.bandwidth, mode.bandwidth, d_primary);
        d_he.build(std::move(plan), where, seed, d_window, memory);
        return;
    }
    const int n_sts = plan.users.back().first_stream + plan.users.back().n_sts();
    const int n_symbols = plan.shape.end.n_symbols;
    const int time = vht_preamble_time(n_sts) + data_time(n_symbols, mode.short_guard);
    start(mode, vht_preamble_time(n_sts), n_symbols, legacy_signal(legacy_length_for(time)),
          memory);
    append_legacy(d_signal_code.encode(vht_signal_a(plan.users, plan.shape.end), long_signal_bits,
                                       signal_code::vht),
                  1);
    part& mimo = part_of(format::vht, n_sts);
    append_training(mimo);

    complex_vector cells(n_sts * static_cast<std::size_t>(mimo.carriers.n_data()));
    std::vector<coded_user> coded;
    for (std::size_t i = 0; i < plan.users.size(); ++i) {
        const user& own = plan.users[i];
        const vht_signal_b signal_b(mode.bandwidth, static_cast<int>(plan.psdus[i].size()),
                                    own.mode.mcs);
        d_signal_b_code.encode(signal_b, mode.bandwidth, own.first_stream, own.n_sts(), cells);
        pad_ampdu(plan.psdus[i], own.size.length);
        d_codes.at(i).set_frame(rate(own.mode), own.size);
        coded.push_back(
            { rate(own.mode), d_codes.at(i)
                                  .encode(plan.psdus[i], seed, crc8(signal_b.bits, signal_b.n_bits))
                                  .data() });
    }
    append_symbol(mimo, vht_signal_b_code::pilot_index(), cells.data(), d_where.prefix_len());
    append_data(coded, mimo, n_symbols);
    d_window.apply(d_rows);
}

} // namespace gr::vblast::wifi
