// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/coding/bits.h"

#include <cstddef>

namespace gr::vblast::wifi {

// Where an MPDU lies in a PSDU, with its FCS.
struct mpdu_place {
    std::size_t first;
    std::size_t size;
    bool is_good;
};

struct psdu_contents {
    std::vector<mpdu_place> mpdus;
    int n_gaps = 0; // stretches that were passed over for want of a delimiter

    int n_good() const;
    bool is_whole() const;
};

inline constexpr std::size_t fcs_size = 4;
inline constexpr std::size_t delimiter_size = 4;

bool has_good_fcs(const std::uint8_t* mpdu, std::size_t size);
void append_fcs(byte_vector& mpdu);

// Pads the A-MPDU to four bytes first. `is_only` marks the single MPDU of a VHT frame.
void append_subframe(byte_vector& ampdu, const byte_vector& mpdu, bool is_only);
// Fills a VHT PSDU with delimiters that mark its end.
void pad_ampdu(byte_vector& ampdu, std::size_t length);

// Takes any bytes. After a bad delimiter it goes on at the next good one. HE has the
// delimiters of VHT, but an MPDU that is marked as the only one may have others after it.
psdu_contents split_ampdu(const byte_vector& psdu, bool is_vht, bool is_he = false);

} // namespace gr::vblast::wifi
