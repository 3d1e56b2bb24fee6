// SPDX-License-Identifier: GPL-3.0-or-later
#include "protocols/wifi/he/header_reader.h"

#include "protocols/wifi/bit_fields.h"
#include "protocols/wifi/he/signal_a.h"
#include "protocols/wifi/he/signal_b.h"
#include "protocols/wifi/signal_code.h"

namespace gr::vblast::wifi::he {
namespace {

constexpr int per_symbol = signal_code::n_carriers;
constexpr int n_gain_symbols = 3; // RL-SIG and HE-SIG-A
// A random word differs from the nearest one of a code of rate 1/2 in about 11% of its bits, which
// gives an agreement of 0.78. A true one has 0.95 at 0 dB, where the code begins to fail.
constexpr float least_agreement = 0.92F;

complex_vector without_edges(const complex_vector& points)
{
    complex_vector heard;
    for (auto symbol = points.begin(); symbol != points.end(); symbol += signal_coder::n_carriers) {
        heard.insert(heard.end(), symbol + signal_coder::n_edge,
                     symbol + signal_coder::n_edge + per_symbol);
    }
    return heard;
}

} // namespace

void header_reader::start(const announcement& legacy,
                          const band& whole,
                          int channel,
                          const gr_complex* repeat,
                          const complex_vector& points,
                          bool may_be_legacy)
{
    d_step = step::signal_a;
    d_whole = whole;
    d_channel = channel;
    d_may_be_legacy = may_be_legacy;
    d_legacy = legacy;
    d_said = later_standard(legacy);
    d_gains.assign(whole.n_channels() * static_cast<std::size_t>(per_symbol), 0);
    learn_gains(repeat, points);
}

void header_reader::learn_gains(const gr_complex* soft, const complex_vector& points)
{
    for (std::size_t first = 0; first < points.size(); first += per_symbol) {
        for (std::size_t i = 0; i < d_gains.size(); ++i) {
            d_gains[i] += soft++->real() * points[first + i % per_symbol].real() / n_gain_symbols;
        }
    }
}

header_reader::span header_reader::wanted() const
{
    if (d_step == step::common_field) {
        return { 4, d_coder.symbols_for(common_bits(d_shape)) };
    }
    if (d_step == step::user_fields) {
        return { 4 + d_n_read, d_shape.n_signal_b - d_n_read };
    }
    return { d_step == step::signal_a ? 2 : 4, 2 };
}

bool header_reader::read(const complex_vector& soft, complex_vector& points)
{
    points.clear();
    if (d_step == step::signal_a) {
        return read_signal_a(soft, points);
    }
    return d_step == step::repeated_signal_a ? read_repeated_signal_a(soft, points)
                                             : read_signal_b(soft);
}

std::uint64_t header_reader::decode_signal_a(const complex_vector& combined, complex_vector& sent)
{
    d_coder.set_rate(0, false);
    const byte_vector bits =
        d_coder.decode(combined, {}, signal_a_bits + convolutional_code::tail_bits);
    sent = d_coder.encode(bits, 2);
    return number_at(bits, 0, signal_a_bits);
}

bool header_reader::accept(const std::optional<announcement>& said)
{
    if (said) {
        d_said = *said;
        d_step = step::done;
    }
    return said.has_value();
}

// An extended-range frame has its second symbol on the imaginary axis.
bool header_reader::read_signal_a(const complex_vector& soft, complex_vector& points)
{
    const complex_vector combined = combine_channels(soft, d_whole.n_channels());
    if (d_legacy.legacy_length % 3 == 2 && is_rotated(combined, 1)) {
        d_kept = combined;
        d_step = step::repeated_signal_a;
        return true;
    }
    complex_vector sent;
    const std::uint64_t bits = decode_signal_a(combined, sent);
    sent = without_edges(sent);
    const bool is_he = d_said.refusal.empty();
    const std::optional<announcement> said =
        is_he ? he::read_signal_a(bits, d_said, false) : d_said;
    if (d_may_be_legacy &&
        !(said && passes_crc(bits) && agreement(combined, sent) > least_agreement)) {
        return accept(d_legacy);
    }
    if (!accept(said)) {
        return false;
    }
    if (passes_crc(bits)) {
        points = sent;
    }
    if (d_said.he && d_said.he->kind == ppdu::multi && d_said.refusal.empty() &&
        d_said.he->bandwidth <= d_whole.width) {
        d_shape = *d_said.he;
        learn_gains(soft.data(), sent);
        d_coder.set_rate(d_shape.signal_mcs, d_shape.signal_dcm);
        d_n_read = 0;
        d_step = d_shape.n_compressed > 0 ? step::user_fields : step::common_field;
        return d_shape.n_compressed == 0 || count_signal_b();
    }
    return true;
}

// Each symbol is followed by a copy that is not interleaved.
bool header_reader::read_repeated_signal_a(const complex_vector& soft, complex_vector& points)
{
    static const std::vector<int> coded_bits = signal_coder::coded_bits_by_carrier();
    constexpr int edge = signal_coder::n_edge;
    const complex_vector later = combine_channels(soft, d_whole.n_channels());
    complex_vector combined(2 * static_cast<std::size_t>(per_symbol));
    for (int k = 0; k < per_symbol; ++k) {
        const int copy = coded_bits[k + edge] - edge;
        const bool is_heard = copy >= 0 && copy < per_symbol;
        combined[k] = d_kept[k].real() + (is_heard ? d_kept[per_symbol + copy].imag() : 0);
        combined[per_symbol + k] =
            later[k].real() + (is_heard ? later[per_symbol + copy].real() : 0);
    }
    complex_vector sent;
    if (!accept(he::read_signal_a(decode_signal_a(combined, sent), d_said, true))) {
        return d_may_be_legacy && accept(d_legacy);
    }
    complex_vector last(sent.begin() + signal_coder::n_carriers, sent.end());
    last.resize(sent.size());
    for (int k = 0; k < signal_coder::n_carriers; ++k) {
        last[signal_coder::n_carriers + coded_bits[k]] = last[k];
    }
    points = without_edges(last);
    return true;
}

// HE-SIG-A counts up to 16 symbols, and beyond that the fields' own length does. False if the two
// disagree, or if the frame ends first.
bool header_reader::count_signal_b()
{
    int needed = 0;
    for (int channel = 0; channel < n_content_channels(d_shape); ++channel) {
        needed = std::max(needed, d_coder.symbols_for(content_bits(d_shape, channel)));
    }
    if (d_shape.n_compressed > 0 || d_shape.n_signal_b >= 16) {
        d_shape.n_signal_b = std::max(d_shape.n_signal_b, needed);
    }
    const bool fits = needed <= d_shape.n_signal_b && d_shape.count_symbols();
    d_step = fits                       ? step::user_fields
             : d_shape.n_compressed > 0 ? step::signal_a
                                        : step::common_field;
    return fits;
}

// The LLRs of the channels that carry the same content add.
std::vector<byte_vector> header_reader::decode_signal_b(bool is_whole)
{
    const band where = band::around(d_whole.bandwidth, d_shape.bandwidth, d_channel);
    const int n = n_content_channels(d_shape);
    const std::size_t n_symbols = d_kept.size() / d_gains.size();
    std::vector<byte_vector> channels(n);
    for (int content = 0; content < n; ++content) {
        complex_vector sum(n_symbols * per_symbol);
        std::vector<float> gains(per_symbol);
        for (int channel = where.first + content; channel < where.first + where.n_channels();
             channel += n) {
            for (std::size_t symbol = 0; symbol < n_symbols; ++symbol) {
                simd::add_scaled(&d_kept[symbol * d_gains.size() + channel * per_symbol], 1,
                                 &sum[symbol * per_symbol], per_symbol);
            }
            std::transform(gains.begin(), gains.end(), &d_gains[channel * per_symbol],
                           gains.begin(), std::plus());
        }
        d_coder.turn_upper_half(sum, per_symbol);
        if (const int n_bits = is_whole ? content_bits(d_shape, content) : common_bits(d_shape);
            n_bits > 0) {
            channels[content] = d_coder.decode(sum, gains, n_bits);
        }
    }
    return channels;
}

bool header_reader::read_signal_b(const complex_vector& soft)
{
    d_kept.resize(d_n_read * d_gains.size());
    d_kept.insert(d_kept.end(), soft.begin(), soft.end());
    const step before = d_step;
    if (d_step == step::common_field) {
        d_shape.n_signal_b = d_said.he ? d_said.he->n_signal_b : 0;
        if (!read_common_field(decode_signal_b(false), d_shape) || !count_signal_b()) {
            return false;
        }
        if (const auto n_read = static_cast<int>(soft.size() / d_gains.size());
            n_read < d_shape.n_signal_b) {
            d_n_read = n_read;
            return true;
        }
    }
    d_step = before;
    announcement said = d_said;
    said.users = read_user_fields(decode_signal_b(true), d_shape);
    said.he = d_shape;
    return complete(said) && accept(said);
}

} // namespace gr::vblast::wifi::he
