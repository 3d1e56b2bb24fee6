// SPDX-License-Identifier: GPL-3.0-or-later
#include "protocols/wifi/ampdu.h"

#include "protocols/wifi/bit_fields.h"

#include <algorithm>
#include <optional>
#include <utility>

namespace gr::vblast::wifi {
namespace {

constexpr std::uint8_t signature = 0x4e;

struct delimiter {
    std::size_t length;
    bool is_last;
};

std::size_t padded(std::size_t size) { return (size + 3) / 4 * 4; }

void append_delimiter(byte_vector& ampdu, delimiter own)
{
    const unsigned word =
        (own.is_last ? 1 : 0) | (own.length >> 12) << 2 | (own.length & 0xfff) << 4;
    for (const unsigned byte : { word & 0xff, word >> 8, crc8(word, 16), unsigned{ signature } }) {
        ampdu.push_back(byte);
    }
}

// None unless it is intact, and its MPDU lies within the PSDU.
std::optional<delimiter> delimiter_at(const byte_vector& psdu, std::size_t at, bool is_vht)
{
    if (at + delimiter_size > psdu.size() || psdu[at + 3] != signature) {
        return std::nullopt;
    }
    const unsigned word = psdu[at] | psdu[at + 1] << 8;
    const std::size_t length = word >> 4 | (is_vht ? (word >> 2 & 3) << 12 : 0);
    if (crc8(word, 16) != psdu[at + 2] || at + delimiter_size + length > psdu.size()) {
        return std::nullopt;
    }
    return delimiter{ length, is_vht && (word & 1) != 0 };
}

} // namespace

int psdu_contents::n_good() const
{
    return static_cast<int>(
        std::count_if(mpdus.begin(), mpdus.end(), [](const mpdu_place& m) { return m.is_good; }));
}

bool psdu_contents::is_whole() const
{
    return n_gaps == 0 && !mpdus.empty() && n_good() == static_cast<int>(mpdus.size());
}

// The CRC of any bytes followed by their own CRC is this constant.
bool has_good_fcs(const std::uint8_t* mpdu, std::size_t size)
{
    return size > fcs_size && crc32(mpdu, size) == 0x2144df1c;
}

void append_fcs(byte_vector& mpdu)
{
    const std::uint32_t fcs = crc32(mpdu.data(), mpdu.size());
    for (std::size_t i = 0; i < fcs_size; ++i) {
        mpdu.push_back(fcs >> 8 * i);
    }
}

void append_subframe(byte_vector& ampdu, const byte_vector& mpdu, bool is_only)
{
    ampdu.resize(padded(ampdu.size()));
    append_delimiter(ampdu, { mpdu.size(), is_only });
    ampdu.insert(ampdu.end(), mpdu.begin(), mpdu.end());
}

void pad_ampdu(byte_vector& ampdu, std::size_t length)
{
    ampdu.resize(std::min(padded(ampdu.size()), length));
    while (ampdu.size() + delimiter_size <= length) {
        append_delimiter(ampdu, { 0, true });
    }
    ampdu.resize(length);
}

// One random word in 65,536 passes for a delimiter. So the length of an MPDU that fails is used
// only if it leads to another delimiter; otherwise the search goes on inside it.
psdu_contents split_ampdu(const byte_vector& psdu, bool is_vht, bool is_he)
{
    psdu_contents found;
    std::size_t searched_again = 0; // bounded, so that no input takes more than linear time
    std::size_t covered = 0;
    bool is_lost = false;
    for (std::size_t at = 0; at + delimiter_size <= psdu.size();) {
        const std::optional<delimiter> own = delimiter_at(psdu, at, is_vht);
        const std::size_t first = at + delimiter_size;
        found.n_gaps += !own && !is_lost && at >= covered ? 1 : 0;
        const bool was_lost = std::exchange(is_lost, !own && at >= covered);
        at = first;
        if (own && own->length == 0 && own->is_last && !was_lost) {
            break;
        }
        if (!own || own->length == 0) {
            continue;
        }
        const bool is_good = has_good_fcs(&psdu[first], own->length);
        if (first < covered && is_good) {
            found.mpdus.pop_back();
            ++found.n_gaps;
        } else if (first < covered) {
            searched_again += own->length;
            at = searched_again > psdu.size() ? padded(covered) : at;
            continue;
        }
        found.mpdus.push_back({ first, own->length, is_good });
        covered = first + own->length;
        if (is_good && own->is_last && !is_he) {
            break;
        }
        if (is_good || delimiter_at(psdu, padded(covered), is_vht)) {
            at = padded(covered);
        }
    }
    return found;
}

} // namespace gr::vblast::wifi
