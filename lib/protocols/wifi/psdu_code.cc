// SPDX-License-Identifier: GPL-3.0-or-later
#include "protocols/wifi/psdu_code.h"

#include "protocols/wifi/bit_fields.h"

#include <algorithm>

namespace gr::vblast::wifi {
namespace {

// An MPDU that fills its PSDU, but for the padding to four bytes, needs no delimiter to be found.
// Some generators of HE frames get the delimiter wrong.
std::optional<psdu_contents> lone_mpdu(const byte_vector& psdu)
{
    for (std::size_t rest = delimiter_size; rest < 2 * delimiter_size && rest < psdu.size();
         ++rest) {
        if (has_good_fcs(&psdu[delimiter_size], psdu.size() - rest)) {
            return psdu_contents{ { { delimiter_size, psdu.size() - rest, true } }, 0 };
        }
    }
    return std::nullopt;
}

} // namespace

psdu_contents split_psdu(const byte_vector& psdu, const wifi_mode& mode)
{
    if (psdu.empty()) {
        return {};
    }
    if (mode.ampdu) {
        const bool is_he = mode.format == "he";
        const psdu_contents found = split_ampdu(psdu, mode.format != "ht", is_he);
        return is_he && found.n_good() == 0 ? lone_mpdu(psdu).value_or(found) : found;
    }
    return { { { 0, psdu.size(), has_good_fcs(psdu.data(), psdu.size()) } }, 0 };
}

void psdu_code::set_frame(const rate& own, const data_size& size)
{
    d_rate = own;
    d_size = size;
    d_code.set_field(own, size);
    d_earlier_contents = {};
}

const byte_vector& psdu_code::encode(const byte_vector& psdu, unsigned seed, unsigned service)
{
    const int n_bits = d_size.n_symbols * d_rate.data_bits();
    byte_vector bytes(divide_up(n_bits, 8));
    bytes[1] = service;
    std::copy(psdu.begin(), psdu.end(), bytes.begin() + service_bits / 8);
    scramble(bytes, seed);
    byte_vector bits = unpack_bits(bytes, true);
    bits.resize(n_bits);
    std::fill_n(bits.begin() + d_size.n_bits, d_rate.tail_bits(), 0);
    return d_code.encode(bits);
}

// The service field starts with zeros, and so shows the scrambler's first bits.
verdict psdu_code::decode(const std::vector<float>& llr, byte_vector& payload)
{
    const byte_vector& bits = d_code.decode(llr);
    payload = pack_bits(bits, true);
    d_seed = number_at(bits, 0, 7);
    scramble(payload, d_seed);
    d_service = payload[1];
    payload.erase(payload.begin(), payload.begin() + service_bits / 8);
    payload.resize(d_size.length);
    for (const auto& [first, size, is_good] : d_earlier_contents.mpdus) {
        const std::size_t before = d_rate.mode.ampdu ? delimiter_size : 0;
        if (is_good) {
            std::copy_n(&d_earlier[first - before], before + size, &payload[first - before]);
        }
    }
    d_earlier = payload;
    d_earlier_contents = split_psdu(payload, d_rate.mode);
    return d_earlier_contents.is_whole() ? verdict::passed : verdict::failed;
}

std::size_t psdu_code::n_passed() const
{
    std::size_t sum = 0;
    for (const mpdu_place& mpdu : d_earlier_contents.mpdus) {
        sum += mpdu.is_good ? mpdu.size : 0;
    }
    return sum;
}

void psdu_code::recall(const byte_vector& payload)
{
    if (static_cast<int>(payload.size()) == d_size.length) {
        d_earlier = payload;
        d_earlier_contents = split_psdu(payload, d_rate.mode);
    }
}

// Only the bytes that the symbols reached are given.
void psdu_code::salvage(const std::vector<float>& llr, byte_vector& payload)
{
    if (d_rate.mode.ampdu) {
        decode(llr, payload);
        payload.resize(
            std::min(payload.size(),
                     payload.size() * (llr.size() / d_rate.sent_bits() + 2) / d_size.n_symbols));
    }
}

// Whatever lies between the good MPDUs has failed, but for the padding after the last delimiter.
void psdu_code::clear_passed(std::vector<bool>& symbols) const
{
    d_code.clear_passed(symbols);
    if (!d_rate.mode.ampdu || d_earlier_contents.n_good() == 0) {
        return;
    }
    const auto bit_of = [](std::size_t byte) { return service_bits + 8 * static_cast<int>(byte); };
    std::vector<std::pair<int, int>> failed;
    std::size_t covered = 0;
    for (const auto& [first, size, is_good] : d_earlier_contents.mpdus) {
        const bool is_clean =
            is_good && (d_earlier_contents.n_gaps == 0 || first < covered + 2 * delimiter_size);
        if (!is_clean) {
            failed.emplace_back(bit_of(covered), bit_of(is_good ? first : first + size));
        }
        covered = first + size;
    }
    if (d_earlier_contents.n_gaps > 0) {
        failed.emplace_back(bit_of(covered), bit_of(d_size.length));
    }
    keep_symbols_of(
        failed, [&](int symbol) { return symbol * d_rate.data_bits(); }, symbols);
}

// The MPDUs' checks vouch for the symbols that they fill, and not for the padding after them. A
// codeword of LDPC vouches for itself.
void psdu_code::make_certain(std::vector<float>& extrinsic)
{
    if (d_rate.mode.ldpc || d_earlier_contents.mpdus.empty()) {
        return;
    }
    const mpdu_place& last = d_earlier_contents.mpdus.back();
    const int n_symbols =
        (service_bits + 8 * static_cast<int>(last.first + last.size)) / d_rate.data_bits();
    const byte_vector& bits = encode(d_earlier, d_seed, d_service);
    std::transform(bits.begin(), bits.begin() + std::ptrdiff_t{ n_symbols } * d_rate.sent_bits(),
                   extrinsic.begin(),
                   [](std::uint8_t bit) { return bit != 0 ? certain_llr : -certain_llr; });
}

bool psdu_code::feed_back(const std::vector<float>& llr, std::vector<float>& extrinsic)
{
    d_code.find_extrinsic(llr, extrinsic);
    return true;
}

} // namespace gr::vblast::wifi
