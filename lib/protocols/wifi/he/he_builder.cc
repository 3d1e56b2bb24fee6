// SPDX-License-Identifier: GPL-3.0-or-later
#include "protocols/wifi/he/he_builder.h"

#include "phy/frame_rows.h"
#include "phy/ofdm/fft.h"
#include "phy/ofdm/mapper.h"
#include "phy/space_time_code.h"
#include "protocols/wifi/bit_fields.h"
#include "protocols/wifi/he/sequences.h"
#include "protocols/wifi/he/signal_a.h"

namespace gr::vblast::wifi::he {
namespace {

// The fields before HE-STF all have the level on a carrier that HE-SIG-A has.
constexpr int n_signal_carriers = 56;

// The FFT's bin for a position, if its length is a power of two.
int bin_of(int position, int fft_len) { return position ^ fft_len / 2; }

// HE-SIG-A of an extended-range frame sends each symbol again without interleaving, the first of
// them on the imaginary axis.
complex_vector with_repeats(const complex_vector& points)
{
    constexpr int n = signal_coder::n_carriers;
    const std::vector<int> coded_bits = signal_coder::coded_bits_by_carrier();
    complex_vector all(2 * points.size());
    for (int i = 0; i < 2 * n; ++i) {
        all[i / n * 2 * n + i % n] = points[i];
        all[i / n * 2 * n + n + coded_bits[i % n]] = points[i] * (i < n ? gr_complex(0, 1) : 1);
    }
    return all;
}

} // namespace

const complex_vector& he_builder::factors_for(unsigned streams)
{
    complex_vector& factors = d_factors[{ d_where.width, streams }];
    if (factors.empty()) {
        factors = streams == 0 ? legacy_shifts(d_where, d_n_tx)
                               : expanded_shifts(d_where.dense(), streams, d_n_tx);
    }
    return factors;
}

void he_builder::start_symbol(int fft_len)
{
    simd::assign_zeros(d_bins, d_n_tx * static_cast<std::size_t>(fft_len));
}

// The symbol in d_bins, continued cyclically for as long as it takes.
void he_builder::append(int fft_len, int prefix_len, int n_samples, int comb)
{
    fft_plan& ifft = fft_plan::of_this_thread(fft_len, fft_plan::inverse);
    for (int tx = 0; tx < d_n_tx; ++tx) {
        std::copy_n(&d_bins[tx * fft_len], fft_len, ifft.in());
        const gr_complex* body = ifft.execute();
        d_next[tx] = std::copy_n(body + fft_len - prefix_len, prefix_len, d_next[tx]);
        for (int left = n_samples - prefix_len; left > 0; left -= fft_len) {
            d_next[tx] = std::copy_n(body, std::min(left, fft_len), d_next[tx]);
        }
    }
    d_window->add(n_samples, fft_len / comb);
}

void he_builder::append_legacy(const complex_vector& values, float gain, int repeats)
{
    const int n = d_where.fft_len();
    const complex_vector& factors = factors_for(0);
    gain *= d_level / std::sqrt(static_cast<float>(n_signal_carriers * d_where.n_channels()));
    start_symbol(n);
    for (int tx = 0; tx < d_n_tx; ++tx) {
        for (int k = 0; k < n; ++k) {
            d_bins[tx * n + bin_of(k, n)] = gain * values[k] * factors[tx * n + k];
        }
    }
    append(n, repeats * d_where.prefix_len(), repeats * (d_where.prefix_len() + n));
}

// The 20 MHz channels take the `contents` in turn. These have 48 points to a symbol if there are
// `edges` for the four outer carriers, and 52 if not.
void he_builder::append_signal(const std::vector<complex_vector>& contents,
                               int first_symbol,
                               const std::vector<float>& edges)
{
    const std::size_t n_points = signal_coder::n_carriers - edges.size();
    for (std::size_t first = 0; first < contents[0].size(); first += n_points, ++first_symbol) {
        complex_vector values(d_where.fft_len());
        for (int channel = 0; channel < d_where.n_channels(); ++channel) {
            const gr_complex* point = &contents[channel % contents.size()][first];
            const float* edge = edges.data();
            for (int k = -28; k <= 28; ++k) {
                gr_complex& value = values[64 * (d_where.first + channel) + 32 + k];
                if (std::abs(k) == 7 || std::abs(k) == 21) {
                    value = polarity(first_symbol) * (k == 21 ? -1.0F : 1.0F);
                } else if (std::abs(k) > 26 && !edges.empty()) {
                    value = *edge++;
                } else if (k != 0) {
                    value = *point++;
                }
            }
        }
        append_legacy(values, 1, 1);
    }
}

// L-SIG and its repeat train the four carriers that L-LTF lacks.
void he_builder::append_preamble(const schedule& plan)
{
    const frame_shape& shape = plan.shape;
    const float boost = shape.training_boost();
    append_legacy(wifi::short_training(d_where), boost * std::sqrt(52.0F / 12), 2);
    append_legacy(legacy_long_training(d_where), boost, 2);
    const complex_vector legacy = d_legacy_code.encode(legacy_signal(shape.legacy_length),
                                                       legacy_signal_bits, signal_code::legacy);
    for (const int symbol : { 0, 1 }) {
        append_signal({ legacy }, symbol, { -boost, -boost, -boost, boost });
    }
    byte_vector bits;
    append_number(bits, signal_a(shape, plan.users[0]), signal_a_bits);
    d_coder.set_rate(0, false);
    const complex_vector points = d_coder.encode(bits, 2);
    append_signal({ shape.kind == ppdu::extended ? with_repeats(points) : points }, 2, {});
    if (shape.kind != ppdu::multi) {
        return;
    }
    d_coder.set_rate(shape.signal_mcs, shape.signal_dcm);
    std::vector<complex_vector> contents;
    for (const byte_vector& own : plan.signal_b) {
        contents.push_back(d_coder.encode(own, shape.n_signal_b));
        d_coder.turn_upper_half(contents.back(), signal_coder::n_carriers);
    }
    append_signal(contents, 4, {});
}

// `cells` is [stream][cell].
void he_builder::put_cells(const unit_in_use& own, const gr_complex* cells)
{
    const int n = own.carriers->fft_len();
    for (int tx = 0; tx < d_n_tx; ++tx) {
        const gr_complex* value = cells + tx % own.carriers->n_tx() * own.carriers->n_cells();
        const gr_complex* factors = &(*own.factors)[tx * n];
        gr_complex* bins = &d_bins[tx * n];
        for (const int k : own.carriers->positions()) {
            bins[bin_of(k, n)] = d_gain * *value++ * factors[k];
        }
    }
}

// Each unit has its own power on the few carriers of the sequence that lie within it.
void he_builder::append_short_training(const frame_shape& shape)
{
    const band dense = d_where.dense();
    const bool is_triggered = shape.kind == ppdu::triggered;
    const complex_vector values = short_training(dense, is_triggered);
    start_symbol(dense.fft_len());
    for (const unit_in_use& own : d_in_use) {
        complex_vector cells;
        for (int stream = 0; stream < own.carriers->n_tx(); ++stream) {
            for (const int k : own.carriers->positions()) {
                cells.push_back(values[k]);
            }
        }
        const int count = static_cast<int>(cells.size());
        const float energy = std::max(simd::energy(cells.data(), count), 1.0F);
        simd::scale(cells.data(),
                    shape.training_boost() * std::sqrt(static_cast<float>(count) / energy),
                    cells.data(), count);
        put_cells(own, cells.data());
    }
    append(dense.fft_len(), 0,
           samples_in(shape.training_start() - shape.short_training_start(), dense.bandwidth),
           is_triggered ? 8 : 16);
}

void he_builder::append_training(const frame_shape& shape)
{
    const band dense = d_where.dense();
    const int n = dense.fft_len();
    const int comb = 4 / shape.ltf;
    std::vector<std::vector<known_symbol>> symbols;
    symbols.reserve(d_in_use.size());
    for (const unit_in_use& own : d_in_use) {
        symbols.push_back(training_symbols(dense, shape, own.unit, own.group.streams));
    }
    for (int symbol = 0; symbol < shape.n_ltf; ++symbol) {
        start_symbol(n);
        for (std::size_t i = 0; i < d_in_use.size(); ++i) {
            complex_vector cells;
            for (int stream = 0; stream < d_in_use[i].carriers->n_tx(); ++stream) {
                for (const int k : d_in_use[i].carriers->positions()) {
                    cells.push_back(std::sqrt(static_cast<float>(comb)) *
                                    symbols[i][symbol].values[stream * n + k]);
                }
            }
            put_cells(d_in_use[i], cells.data());
        }
        const int prefix_len = samples_in(shape.guard, dense.bandwidth);
        append(n, prefix_len, prefix_len + n / comb, comb);
    }
}

// The packet extension continues the last symbol.
void he_builder::append_data(const schedule& plan, const std::vector<const std::uint8_t*>& bits)
{
    const frame_shape& shape = plan.shape;
    const int n = d_where.dense().fft_len();
    const int block = shape.stbc ? 2 : 1;
    const int first_index = index_with_polarity(shape.n_signal_symbols());
    std::vector<rate> rates;
    rates.reserve(plan.users.size());
    for (const user& own : plan.users) {
        rates.emplace_back(own.mode);
    }
    complex_vector points;
    complex_vector cells;
    for (int symbol = 0; symbol < shape.end.n_symbols; ++symbol) {
        if (shape.midamble > 0 && symbol > 0 && symbol % shape.midamble == 0 &&
            symbol / shape.midamble <= shape.n_midambles()) {
            append_training(shape);
        }
        start_symbol(n);
        for (const unit_in_use& own : d_in_use) {
            const int n_cells = own.carriers->n_cells();
            points.resize(own.carriers->n_tx() * static_cast<std::size_t>(n_cells));
            cells.resize(points.size());
            gr_complex* row = shape.stbc ? points.data() : cells.data();
            for (const int member : own.group.members) {
                const rate& its = rates[member];
                const std::uint8_t* from = bits[member] + static_cast<std::size_t>(symbol / block) *
                                                              block * its.sent_bits();
                for (int i = 0; i < block * its.n_streams;
                     ++i, row += n_cells, from += its.n_carriers * its.point_bits) {
                    map_bits(from, its.point_bits, its.point_bits, row, its.n_carriers);
                }
            }
            if (shape.stbc) {
                space_time_encode(points.data(), 1, 1, n_cells, symbol % 2, cells.data());
            }
            own.carriers->place_pilots(first_index + symbol, cells.data());
            put_cells(own, cells.data());
        }
        const int extension = symbol + 1 == shape.end.n_symbols ? plan.extension_ticks : 0;
        append(n, samples_in(shape.guard, d_where.bandwidth),
               samples_in(shape.symbol_ticks() + extension, d_where.bandwidth));
    }
}

void he_builder::build(schedule plan,
                       const band& where,
                       unsigned seed,
                       symbol_window& window,
                       const frame_memory& memory)
{
    d_where = where;
    d_window = &window;
    d_in_use.clear();
    int n_tones = 0;
    for (user_group& group : group_users(plan.users, plan.shape.n_ltf)) {
        const resource_unit unit = plan.users[group.members[0]].unit();
        const unsigned streams = group.streams;
        d_in_use.push_back({ std::move(group), unit,
                             &d_units.carriers(where.dense(), unit, __builtin_popcount(streams)),
                             &factors_for(streams) });
        n_tones += unit.tones;
    }
    d_gain = d_level / std::sqrt(static_cast<float>(n_tones));
    d_codes.resize(std::max(d_codes.size(), plan.users.size()));
    std::vector<const std::uint8_t*> bits;
    for (std::size_t i = 0; i < plan.users.size(); ++i) {
        pad_ampdu(plan.psdus[i], plan.users[i].size.length);
        d_codes[i].set_frame(rate(plan.users[i].mode), plan.users[i].size);
        bits.push_back(d_codes[i].encode(plan.psdus[i], seed, 0).data());
    }
    const std::vector<gr_complex*> rows =
        rows_from(memory, d_n_tx,
                  samples_in(plan.shape.data_stop() + plan.extension_ticks, where.bandwidth) +
                      window.overhang());
    d_next = rows;
    append_preamble(plan);
    append_short_training(plan.shape);
    append_training(plan.shape);
    append_data(plan, bits);
    window.apply(rows);
}

} // namespace gr::vblast::wifi::he
