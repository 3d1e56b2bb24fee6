// SPDX-License-Identifier: GPL-3.0-or-later
#include "protocols/wifi/carriers.h"

#include "phy/ofdm/modulator.h"
#include "protocols/wifi/bit_fields.h"

#include <string>

namespace gr::vblast::wifi {
namespace {

constexpr const char* short_signs = "+000-000+000-000-000+0000000-000-000+000+000+000+";
constexpr const char* left_signs = "++--++-+-++++++--++-+-++++";
constexpr const char* right_signs = "+--++-+-+-----++--+-+-++++";

std::string long_signs(char middle) { return left_signs + (middle + std::string(right_signs)); }

band channel_of(const band& where, int index)
{
    return { where.bandwidth, 20, where.first + index };
}

complex_vector on_each_channel(const band& where, std::string_view signs, gr_complex factor)
{
    complex_vector values(where.fft_len());
    for (int channel = 0; channel < where.n_channels(); ++channel) {
        put_signs(signs, channel_of(where, channel).centre(), factor, values);
    }
    return values;
}

// The phases are counted from the frame's own centre. A delay is in nanoseconds.
complex_vector delay_factors(const band& where, std::vector<float> delays)
{
    for (float& delay : delays) {
        delay *= static_cast<float>(where.bandwidth) / 1000;
    }
    const int n = where.fft_len();
    complex_vector factors = cyclic_shift_factors(delays, n);
    for (gr_complex* row = factors.data(); row != factors.data() + factors.size(); row += n) {
        simd::scale(row, std::conj(row[n / 2 + where.centre()]), row, n);
    }
    return factors;
}

// Of each 80 MHz, all channels but the lowest are rotated, which lowers the peaks. HE's own
// fields are not.
complex_vector with_rotations(const band& where, complex_vector factors)
{
    const gr_complex rotation = where.width == 40 ? gr_complex(0, 1) : -1;
    for (std::size_t row = 0; row < factors.size() && where.density == 1; row += where.fft_len()) {
        for (int channel = 0; channel < where.n_channels(); ++channel) {
            gr_complex* own = &factors[row + 64 * (where.first + channel)];
            simd::scale(own, channel % 4 == 0 ? 1 : rotation, own, 64);
        }
    }
    return factors;
}

// The two halves of 160 MHz, each laid out as 80 MHz. A narrower band is its only segment.
std::vector<band> segments_of(const band& where)
{
    if (where.width < 160) {
        return { where };
    }
    return { { where.bandwidth, 80, where.first }, { where.bandwidth, 80, where.first + 4 } };
}

// From the centre.
std::vector<int> pilot_carriers(int width)
{
    if (width == 20) {
        return { -21, -7, 7, 21 };
    }
    return width == 40 ? std::vector{ -53, -25, -11, 11, 25, 53 }
                       : std::vector{ -103, -75, -39, -11, 11, 39, 75, 103 };
}

void list_carriers(
    const band& where, int inner, int outer, std::vector<int>& data, std::vector<int>& pilots)
{
    const std::vector<int> own = pilot_carriers(where.width);
    for (int carrier = -outer; carrier <= outer; ++carrier) {
        if (std::abs(carrier) >= inner) {
            (std::count(own.begin(), own.end(), carrier) > 0 ? pilots : data)
                .push_back(where.centre() + carrier);
        }
    }
}

// [stream][pilot], in the first symbol. In VHT, all streams send those of a single one.
std::string_view pilot_signs(int width, int n_sts)
{
    static constexpr std::array narrow = { "+++-", "++--+--+", "++--+-+--++-", "+++-++-++-++-+++" };
    if (width == 20) {
        return narrow.at(n_sts - 1);
    }
    if (n_sts == 1) {
        return width == 40 ? "+++--+" : "+++--+++";
    }
    return "++----+++-+++-+--+-+++-+";
}

} // namespace

void put_signs(
    std::string_view signs, int centre, gr_complex factor, complex_vector& values, int step)
{
    std::size_t position = values.size() / 2 + centre - signs.size() / 2 * step;
    for (const char sign : signs) {
        values[position] = factor * value_of(sign);
        position += step;
    }
}

float polarity(int symbol)
{
    static const std::array<float, polarity_period> signs = [] {
        std::array<float, polarity_period> all{};
        scrambler sequence(0b1110000);
        for (float& sign : all) {
            sign = sequence.next() != 0 ? -1.0F : 1.0F;
        }
        return all;
    }();
    return signs.at(symbol % polarity_period);
}

// The pilots of every plan are back in their places after 24 symbols, and most after 8.
int index_with_polarity(int later)
{
    int index = 0;
    while (index % polarity_period != later % polarity_period) {
        index += 24;
    }
    return index;
}

complex_vector short_training(const band& where)
{
    return on_each_channel(where, short_signs, gr_complex(1, 1) / std::sqrt(2.0F));
}

complex_vector legacy_long_training(const band& where)
{
    return on_each_channel(where, long_signs('0'), 1);
}

complex_vector long_training(const band& where)
{
    std::string signs = "++" + long_signs('0') + "--";
    if (where.width == 40) {
        signs = long_signs('+') + "---+000-++-" + long_signs('+');
    } else if (where.width >= 80) {
        const std::string half = long_signs('+') + "---++-+-++-" + long_signs('+');
        signs = half + "+-+-000+--+" + half;
    }
    complex_vector values(where.fft_len());
    for (const band& segment : segments_of(where)) {
        put_signs(signs, segment.centre(), 1, values);
    }
    return values;
}

float training_sign(int stream, int symbol) { return symbol == (stream + 1) % 4 ? -1.0F : 1.0F; }

complex_vector antenna_delays(const band& where, int n_tx)
{
    std::vector<float> delays(n_tx);
    for (int tx = 1; tx < n_tx; ++tx) {
        delays[tx] = static_cast<float>(tx) * std::array{ -200.0F, -100.0F, -50.0F }.at(n_tx - 2);
    }
    return delay_factors(where, delays);
}

complex_vector legacy_shifts(const band& where, int n_tx)
{
    return with_rotations(where, antenna_delays(where, n_tx));
}

complex_vector stream_shifts(const band& where, int n_sts)
{
    return some_stream_shifts(where, (1U << n_sts) - 1);
}

complex_vector some_stream_shifts(const band& where, unsigned streams)
{
    std::vector<float> delays;
    for (int stream = 0; stream < most_streams; ++stream) {
        if ((streams >> stream & 1) != 0) {
            delays.push_back(std::array{ 0.0F, -400.0F, -200.0F, -600.0F }.at(stream));
        }
    }
    return with_rotations(where, delay_factors(where, delays));
}

// Spatial expansion delays each antenna as in the legacy fields, so that no beam forms.
complex_vector expanded_shifts(const band& where, unsigned streams, int n_tx)
{
    const complex_vector shifts = some_stream_shifts(where, streams);
    complex_vector factors = antenna_delays(where, n_tx);
    for (std::size_t i = 0; i < factors.size(); ++i) {
        factors[i] = shifts[i % shifts.size()] * (factors.size() > shifts.size() ? factors[i] : 1);
    }
    return factors;
}

carrier_plan legacy_plan(const band& where, int period)
{
    std::vector<int> data;
    std::vector<int> pilots;
    for (int channel = 0; channel < where.n_channels(); ++channel) {
        list_carriers(channel_of(where, channel), 1, 26, data, pilots);
    }
    complex_vector values;
    for (int symbol = 0; symbol < period; ++symbol) {
        for (std::size_t pilot = 0; pilot < pilots.size(); ++pilot) {
            values.emplace_back(polarity(symbol) * value_of(pilot_signs(20, 1)[pilot % 4]));
        }
    }
    return { where.fft_len(), 1, data, pilots, values };
}

// Each symbol moves the pilots' signs on by one carrier.
carrier_plan mimo_plan(const band& where, format kind, int n_sts)
{
    std::vector<int> data;
    std::vector<int> pilots;
    for (const band& segment : segments_of(where)) {
        list_carriers(segment, segment.width == 20 ? 1 : 2,
                      std::array{ 28, 58, 122 }.at(width_index(segment.width)), data, pilots);
    }
    const int n = static_cast<int>(pilot_carriers(where.width).size()); // of a segment
    const bool is_ht = kind == format::ht;
    const std::string_view signs = pilot_signs(where.width, is_ht ? n_sts : 1);
    complex_vector values;
    for (int symbol = 0; symbol < polarity_period * n; ++symbol) {
        for (int i = 0; i < n_sts * static_cast<int>(pilots.size()); ++i) {
            values.emplace_back(polarity(symbol + (is_ht ? 3 : 4)) *
                                value_of(signs[(is_ht ? i / n * n : 0) + (i + symbol) % n]));
        }
    }
    return { where.fft_len(), n_sts, data, pilots, values };
}

} // namespace gr::vblast::wifi
