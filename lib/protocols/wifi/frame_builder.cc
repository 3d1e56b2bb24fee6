// SPDX-License-Identifier: GPL-3.0-or-later
#include "protocols/wifi/frame_builder.h"

#include "detector/arguments.h"
#include "phy/space_time_code.h"
#include "protocols/wifi/bit_fields.h"

#include <gnuradio/vblast/constellation.h>

namespace gr::vblast::wifi {
namespace {

complex_vector points_of(const byte_vector& bits, const rate& own)
{
    const complex_vector constellation = constellation_points(own.constellation());
    complex_vector points;
    for (auto bit = bits.begin(); bit != bits.end();) {
        unsigned label = 0;
        for (int i = 0; i < own.point_bits; ++i) {
            label = label << 1 | *bit++;
        }
        points.push_back(constellation[label]);
    }
    return points;
}

} // namespace

frame_builder::frame_builder(int n_tx, int bandwidth, int primary, float level)
    : d_n_tx(n_tx),
      d_primary(primary),
      d_level(level),
      d_layouts(bandwidth),
      d_modulator(d_layouts.whole.fft_len(), complex_vector(d_layouts.whole.fft_len(), 1), 1)
{
    require_range("n_tx", n_tx, 1, most_streams);
    require_range("primary", primary, 0, d_layouts.whole.n_channels() - 1);
    require_range("level", level, 1e-9F, 1e9F);
}

// The antennas take the symbol's rows in turn, so that those beyond the last repeat the first.
void frame_builder::append(const known_symbol& symbol)
{
    const int n = d_where.fft_len();
    const auto n_used = static_cast<float>(std::count_if(
        symbol.values.begin(), symbol.values.begin() + n, [](gr_complex x) { return x != 0.0F; }));
    std::vector<known_symbol> own = { { complex_vector(n), symbol.prefix_len, symbol.repeats } };
    gr_complex* values = own[0].values.data();
    for (int tx = 0; tx < d_n_tx; ++tx) {
        simd::multiply(&symbol.values[tx * n % symbol.values.size()], &d_factors[tx * n], values,
                       n);
        simd::scale(values, d_level / std::sqrt(n_used), values, n);
        d_modulator.append(0, own, d_samples[tx]);
    }
}

// `cells` is [stream][data carrier].
void frame_builder::append_cells(const carrier_plan& carriers,
                                 int index,
                                 const complex_vector& cells,
                                 int prefix_len)
{
    const int n = carriers.fft_len();
    complex_vector pilots(carriers.n_tx() * static_cast<std::size_t>(carriers.n_cells()));
    carriers.place_pilots(index, pilots.data());
    known_symbol symbol{ complex_vector(carriers.n_tx() * static_cast<std::size_t>(n)), prefix_len,
                         1 };
    for (int stream = 0; stream < carriers.n_tx(); ++stream) {
        for (int cell = 0; cell < carriers.n_cells(); ++cell) {
            symbol.values[stream * n + carriers.positions()[cell]] =
                cell < carriers.n_data() ? cells[stream * carriers.n_data() + cell]
                                         : pilots[stream * carriers.n_cells() + cell];
        }
    }
    append(symbol);
}

// The same 48 points go on each channel.
void frame_builder::append_legacy(const complex_vector& points, int first_index)
{
    const carrier_plan& carriers = d_layouts.of(d_where, format::legacy, 1).carriers;
    complex_vector cells(carriers.n_data());
    for (std::size_t first = 0; first < points.size(); first += signal_code::n_carriers) {
        for (std::size_t cell = 0; cell < cells.size(); ++cell) {
            cells[cell] = points[first + cell % signal_code::n_carriers];
        }
        append_cells(carriers, first_index++, cells, d_where.prefix_len());
    }
}

// Spatial expansion delays each antenna as in the legacy fields, so that no beam forms.
void frame_builder::use_stream_shifts(int n_sts)
{
    const complex_vector shifts = stream_shifts(d_where, n_sts);
    d_factors = antenna_delays(d_where, d_n_tx);
    for (std::size_t i = 0; i < d_factors.size(); ++i) {
        d_factors[i] = shifts[i % shifts.size()] * (d_n_tx > n_sts ? d_factors[i] : 1);
    }
}

// It repeats to fill a symbol of one stream, which all send with the signs of their first training.
void frame_builder::append_signal_b(const rate& own,
                                    const layout& shape,
                                    const vht_signal_b& signal)
{
    const rate plain(wifi_mode{ "vht", 0, 1, own.mode.bandwidth });
    byte_vector bits;
    for (int channel = 0; channel < d_where.n_channels(); ++channel) {
        append_number(bits, signal.bits, signal.n_bits + convolutional_code::tail_bits);
    }
    bits.resize(plain.data_bits());
    data_size size;
    size.n_symbols = 1;
    channel_code code;
    code.set_field(plain, size);
    const complex_vector points = points_of(code.encode(bits), plain);
    complex_vector cells;
    for (int stream = 0; stream < own.n_sts(); ++stream) {
        for (const gr_complex point : points) {
            cells.push_back(point * training_sign(stream, 0));
        }
    }
    // Its pilots lie as in the first data symbol, with the polarity of the symbol before.
    const int n_pilots = shape.carriers.n_cells() - shape.carriers.n_data();
    int index = 0;
    while (index % polarity_period != polarity_period - 1) {
        index += n_pilots;
    }
    append_cells(shape.carriers, index, cells, d_where.prefix_len());
}

void frame_builder::append_data(const rate& own, const layout& shape, const complex_vector& points)
{
    const std::size_t per_symbol = own.n_streams * static_cast<std::size_t>(own.n_carriers);
    complex_vector cells(own.n_sts() * static_cast<std::size_t>(own.n_carriers));
    for (int symbol = 0; symbol * per_symbol < points.size(); ++symbol) {
        const int within = symbol % own.symbols_per_block();
        space_time_encode(&points[(symbol - within) * per_symbol], own.n_streams, own.mode.stbc,
                          own.n_carriers, within, cells.data());
        append_cells(shape.carriers, symbol, cells, d_where.prefix_len(own.mode.short_guard));
    }
}

std::vector<complex_vector> frame_builder::build(const rate& own, byte_vector psdu, unsigned seed)
{
    const data_size size = data_size::for_length(own, static_cast<int>(psdu.size()));
    const vht_signal_b signal_b(own.mode.bandwidth, static_cast<int>(psdu.size()));
    const bool is_vht = own.kind == format::vht;
    if (is_vht) {
        pad_ampdu(psdu, size.length);
    }
    d_code.set_frame(own, size);
    const complex_vector points = points_of(
        d_code.encode(psdu, seed, is_vht ? crc8(signal_b.bits, signal_b.n_bits) : 0), own);

    d_where = band::around(bandwidth(), own.mode.bandwidth, d_primary);
    d_samples.assign(d_n_tx, {});
    d_factors = legacy_shifts(d_where, d_n_tx);
    append({ short_training(d_where), 2 * d_where.prefix_len(), 2 });
    append({ legacy_long_training(d_where), 2 * d_where.prefix_len(), 2 });
    append_legacy(
        d_signal_code.encode(legacy_signal(own, size), legacy_signal_bits, signal_code::legacy), 0);
    if (own.kind == format::legacy) {
        append_legacy(points, 1);
        return std::move(d_samples);
    }
    append_legacy(d_signal_code.encode(is_vht ? vht_signal_a(own, size)
                                              : ht_signal(own, size, d_n_tx == own.n_sts()),
                                       long_signal_bits,
                                       is_vht ? signal_code::vht : signal_code::ht),
                  1);

    const layout& shape = d_layouts.of(d_where, own.kind, own.n_sts());
    use_stream_shifts(own.n_sts());
    append({ short_training(d_where), d_where.prefix_len(), 1 });
    for (const known_symbol& symbol : shape.training_symbols) {
        append(symbol);
    }
    if (is_vht) {
        append_signal_b(own, shape, signal_b);
    }
    append_data(own, shape, points);
    return std::move(d_samples);
}

} // namespace gr::vblast::wifi
