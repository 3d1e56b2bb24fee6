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

// Spatial expansion delays each antenna as in the legacy fields, so that no beam forms.
complex_vector expanded_shifts(const band& where, int n_sts, int n_tx)
{
    const complex_vector shifts = stream_shifts(where, n_sts);
    complex_vector factors = antenna_delays(where, n_tx);
    for (std::size_t i = 0; i < factors.size(); ++i) {
        factors[i] = shifts[i % shifts.size()] * (n_tx > n_sts ? factors[i] : 1);
    }
    return factors;
}

} // namespace

frame_builder::frame_builder(int n_tx, int bandwidth, int primary, float level)
    : d_n_tx(n_tx),
      d_primary(primary),
      d_level(level),
      d_layouts(bandwidth),
      d_modulator(d_layouts.whole.fft_len(), complex_vector(d_layouts.whole.fft_len(), 1), 1),
      d_ifft(d_layouts.whole.fft_len(), fft_plan::inverse)
{
    require_range("n_tx", n_tx, 1, most_streams);
    require_range("primary", primary, 0, d_layouts.whole.n_channels() - 1);
    require_range("level", level, 1e-9F, 1e9F);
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
    const complex_vector factors =
        is_legacy ? legacy_shifts(d_where, d_n_tx) : expanded_shifts(d_where, n_sts, d_n_tx);
    const int repeats = is_legacy ? 2 : 1;
    std::vector<known_symbol> training = shape.training_symbols;
    training.insert(training.begin(),
                    { short_training(d_where), repeats * d_where.prefix_len(), repeats });
    part made{ shape.carriers,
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

// It repeats to fill a symbol of one stream, which all send with the signs of their first training.
void frame_builder::append_signal_b(const rate& own, part& mimo, const vht_signal_b& signal)
{
    const rate plain(wifi_mode{ "vht", 0, 1, own.mode.bandwidth });
    byte_vector bits;
    for (int channel = 0; channel < d_where.n_channels(); ++channel) {
        append_number(bits, signal.bits, signal.n_bits + convolutional_code::tail_bits);
        append_number(bits, 0, channel % 4 == 3 ? 1 : 0); // pads each 80 MHz
    }
    bits.resize(plain.data_bits());
    data_size size;
    size.n_symbols = 1;
    d_signal_b_code.set_field(plain, size);
    const complex_vector points = points_of(d_signal_b_code.encode(bits), plain);
    complex_vector cells(own.n_sts() * points.size());
    for (int stream = 0; stream < own.n_sts(); ++stream) {
        simd::scale(points.data(), training_sign(stream, 0), &cells[stream * own.n_carriers],
                    own.n_carriers);
    }
    // Its pilots lie as in the first data symbol, with the polarity of the symbol before.
    const int n_pilots = mimo.carriers.n_cells() - mimo.carriers.n_data();
    int index = 0;
    while (index % polarity_period != polarity_period - 1) {
        index += n_pilots;
    }
    append_symbol(mimo, index, cells.data(), d_where.prefix_len());
}

// The bits are mapped a space-time block at a time, so that the points stay in the cache.
void frame_builder::append_data(const rate& own, part& mimo, const byte_vector& bits)
{
    const int per_block = own.symbols_per_block() * own.n_streams * own.n_carriers;
    complex_vector points(per_block);
    complex_vector cells(own.n_sts() * static_cast<std::size_t>(own.n_carriers));
    int index = 0;
    for (std::size_t first = 0; first < bits.size(); first += points.size() * own.point_bits) {
        map_bits(&bits[first], own.point_bits, own.point_bits, points.data(), per_block);
        for (int within = 0; within < own.symbols_per_block(); ++within) {
            space_time_encode(points.data(), own.n_streams, own.mode.stbc, own.n_carriers, within,
                              cells.data());
            append_symbol(mimo, index++, cells.data(), d_where.prefix_len(own.mode.short_guard));
        }
    }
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
    d_code.set_frame(own, size);
    const byte_vector& bits = d_code.encode(psdu, chosen.seed, chosen.service);

    d_where = band::around(d_layouts.whole.bandwidth, at_full_clock(own.mode.bandwidth), d_primary);
    const int symbol_len = d_where.prefix_len(own.mode.short_guard) + d_where.fft_len();
    d_next = rows_from(memory, d_n_tx,
                       d_where.samples(own.preamble_time()) + size.n_symbols * symbol_len);
    append_training(part_of(format::legacy, 1));
    append_legacy(
        d_signal_code.encode(chosen.legacy_signal, legacy_signal_bits, signal_code::legacy), 0);
    if (own.kind == format::legacy) {
        append_legacy(points_of(bits, own), 1);
        return;
    }
    append_legacy(d_signal_code.encode(chosen.later_signal, long_signal_bits,
                                       is_vht ? signal_code::vht : signal_code::ht),
                  1);

    part& mimo = part_of(own.kind, own.n_sts());
    append_training(mimo);
    if (is_vht) {
        append_signal_b(own, mimo, { own.mode.bandwidth, length });
    }
    append_data(own, mimo, bits);
}

} // namespace gr::vblast::wifi
