// SPDX-License-Identifier: GPL-3.0-or-later
#include "protocols/wifi/wifi_protocol.h"

namespace gr::vblast::wifi {
namespace {

constexpr int per_symbol = signal_code::n_carriers;

// Noise moves the agreement of a symbol by less than this from 3 dB on, and one wrong bit by 0.04.
constexpr float agreement_margin = 0.06F;

} // namespace

wifi_protocol::wifi_protocol(std::shared_ptr<layouts> all, int n_rx)
    : d_layouts(std::move(all)), d_n_rx(n_rx)
{
}

std::unique_ptr<protocol> wifi_protocol::clone() const
{
    return std::make_unique<wifi_protocol>(d_layouts, d_n_rx);
}

field wifi_protocol::signal_field(int first, int n_symbols) const
{
    const band& whole = d_layouts->whole;
    field next;
    next.what = field::kind::header;
    next.carriers = &d_layouts->signal_carriers;
    next.first = { whole.samples(16 + 4 * first) + whole.prefix_len(), whole.prefix_len() };
    next.n_symbols = n_symbols;
    next.first_index = first;
    next.is_checked = first > 0; // the legacy field has only a parity bit
    return next;
}

// A legacy frame goes back to its first training, now on its own channel alone. A frame with too
// many streams is still trained on, since that gives its whole channel matrix.
field wifi_protocol::own_training()
{
    announcement& said = d_frame.said;
    const int bandwidth = d_layouts->whole.bandwidth;
    if (said.refusal.empty() && said.mode.bandwidth > bandwidth) {
        said.refusal = "bandwidth";
    }
    field next;
    if (!said.refusal.empty()) {
        next.what = field::kind::none;
        return next;
    }
    d_frame.where = band::around(bandwidth, said.mode.bandwidth, d_channel);
    if (said.he || !said.users.empty()) {
        return start_users();
    }
    const rate own(said.mode);
    d_frame.trained = &d_layouts->of(d_frame.where, own.kind, own.n_sts());
    d_next = step::data;
    next.training = &d_frame.trained->training;
    next.may_smooth = said.may_smooth;
    return next;
}

// VHT-SIG-B is passed over: for a single user, the delimiters tell all that it does.
field wifi_protocol::data_field()
{
    announcement& said = d_frame.said;
    const rate own(said.mode);
    field next;
    if (said.size.n_symbols > 0 && own.n_streams > d_n_rx) {
        said.refusal = "streams";
    }
    if (said.size.n_symbols == 0 || !said.refusal.empty()) {
        next.what = field::kind::none;
        return next;
    }
    const band& where = d_frame.where;
    const int prefix_len = where.prefix_len(said.mode.short_guard);
    next.what = field::kind::data;
    next.carriers = &d_frame.trained->carriers;
    next.first = { where.samples(own.preamble_time() + 4 * said.n_extra_training) +
                       d_frame.trained->lateness + prefix_len,
                   prefix_len };
    next.n_symbols = said.size.n_symbols;
    next.first_index = own.kind == format::legacy ? 1 : 0;
    next.constellation = own.constellation();
    next.n_paired = said.mode.stbc;
    next.has_hidden_shifts = true;
    d_code.set_frame(own, said.size);
    return next;
}

field wifi_protocol::next_field()
{
    switch (d_next) {
    case step::legacy_training:
        break;
    case step::legacy_signal:
        return signal_field(0, 1);
    case step::greenfield_signal:
        return signal_field(1, 1);
    case step::later_signal:
        return signal_field(1, 2);
    case step::he_signals:
        return signal_field(d_he.wanted().first, d_he.wanted().count);
    case step::vht_signal_b:
        return vht_signal_b_field();
    case step::unit_training:
        return unit_training();
    case step::group_data:
        return group_data();
    case step::own_training:
        return own_training();
    case step::data:
        return data_field();
    }
    d_frame = { {}, d_layouts->whole, nullptr };
    d_next = step::legacy_signal;
    field first;
    first.training = &known().training;
    return first;
}

std::any wifi_protocol::contents() const
{
    frame_description about = d_frame;
    about.chosen = { d_legacy_bits, d_frame.chosen.later_signal, d_code.seed(), d_code.service() };
    if (d_frame.said.he && d_frame.said.users.size() == 1 && !d_group_codes.empty()) {
        about.chosen.seed = d_group_codes[0].first_seed();
    }
    return about;
}

// The time is rounded up to 4 microseconds. The legacy field's parity bit alone is not trusted.
std::int64_t wifi_protocol::announced_length() const
{
    const announcement& said = d_frame.said;
    return said.mode.format != "legacy" ? d_layouts->whole.samples(std::max(said.time - 4, 0)) : 0;
}

replica wifi_protocol::remake(const std::any& contents, const byte_vector& payload)
{
    const auto& about = std::any_cast<const frame_description&>(contents);
    return d_remaker.remake(about.said, about.where, about.chosen, payload);
}

void wifi_protocol::duplicate(const complex_vector& own, complex_vector& points) const
{
    points.clear();
    for (auto symbol = own.begin(); symbol != own.end(); symbol += per_symbol) {
        for (int channel = 0; channel < d_layouts->whole.n_channels(); ++channel) {
            points.insert(points.end(), symbol, symbol + per_symbol);
        }
    }
}

void wifi_protocol::find_channel(const complex_vector& soft)
{
    std::vector<float> strengths(d_layouts->whole.n_channels());
    for (std::size_t i = 0; i < strengths.size(); ++i) {
        strengths[i] = simd::dot(&soft[i * per_symbol], d_points.data(), per_symbol).real();
    }
    d_channel =
        static_cast<int>(std::max_element(strengths.begin(), strengths.end()) - strengths.begin());
}

bool wifi_protocol::accept(const std::optional<announcement>& said)
{
    if (said) {
        d_frame.said = *said;
        d_next = step::own_training;
    }
    return said.has_value();
}

// A greenfield frame has its HT-SIG where the others have their legacy field.
bool wifi_protocol::read_first_signal(const complex_vector& combined)
{
    if (is_rotated(combined, 0)) {
        d_first_soft = combined;
        d_next = step::greenfield_signal;
        return true;
    }
    d_legacy_bits = d_signal_code.decode(combined, legacy_signal_bits, signal_code::legacy);
    if (!accept(read_legacy_signal(d_legacy_bits))) {
        return false;
    }
    d_points = d_signal_code.encode(d_legacy_bits, legacy_signal_bits, signal_code::legacy);
    if (d_frame.said.mode.mcs == 0) {
        d_legacy_agreement = agreement(combined, d_points);
        d_next = step::later_signal;
    }
    return true;
}

// The formats differ in which of the two symbols lie on the imaginary axis. Where neither does,
// the first is a repeat of the legacy field, or else data.
bool wifi_protocol::read_later_signal(const complex_vector& soft, const complex_vector& combined)
{
    const announcement legacy = d_frame.said;
    const complex_vector first(combined.begin(), combined.begin() + per_symbol);
    const bool is_ht = is_rotated(combined, 0);
    if (!is_ht &&
        d_signal_code.decode(first, legacy_signal_bits, signal_code::legacy) == d_legacy_bits) {
        const complex_vector points =
            d_signal_code.encode(d_legacy_bits, legacy_signal_bits, signal_code::legacy);
        d_he.start(legacy, d_layouts->whole, d_channel, soft.data(), points,
                   may_be_data(d_legacy_bits) ||
                       agreement(first, points) < d_legacy_agreement - agreement_margin);
        d_next = step::he_signals;
        return true;
    }
    if (!is_ht && !is_rotated(combined, 1)) {
        return accept(legacy);
    }
    const unsigned rotated = is_ht ? signal_code::ht : signal_code::vht;
    const std::uint64_t bits = d_signal_code.decode(combined, long_signal_bits, rotated);
    d_frame.chosen.later_signal = bits;
    d_points = d_signal_code.encode(bits, long_signal_bits, rotated);
    return accept(is_ht ? read_ht_signal(bits, legacy) : read_vht_signal(bits, legacy));
}

bool wifi_protocol::read_header(const complex_vector& soft, complex_vector& points)
{
    if (d_next == step::vht_signal_b) {
        read_vht_signal_b(soft);
        points.clear();
        return true;
    }
    const complex_vector combined = combine_channels(soft, d_layouts->whole.n_channels());
    d_points.clear();
    bool is_valid = false;
    if (d_next == step::legacy_signal) {
        is_valid = read_first_signal(combined);
        if (!d_points.empty()) {
            find_channel(soft);
        }
    } else if (d_next == step::later_signal) {
        is_valid = read_later_signal(soft, combined);
    } else if (d_next == step::he_signals) {
        is_valid = d_he.read(soft, d_points) && (!d_he.is_done() || accept(d_he.said()));
    } else {
        d_first_soft.resize(per_symbol); // a header that failed may be read again
        d_first_soft.insert(d_first_soft.end(), combined.begin(), combined.end());
        is_valid = accept(read_greenfield_signal(
            d_signal_code.decode(d_first_soft, long_signal_bits, signal_code::ht)));
    }
    duplicate(d_points, points);
    return is_valid;
}

} // namespace gr::vblast::wifi
