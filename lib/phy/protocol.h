// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/coding/codec.h"
#include "phy/overlap/replica.h"
#include "phy/sync/known_part.h"

#include <any>
#include <memory>
#include <string>

namespace gr::vblast {

// A run of symbols in a frame. What it points to must last as long as the protocol.
struct field {
    enum class kind {
        training, // gives the channel for what follows, and with it the number of streams
        header,   // all streams send the same points, which are BPSK or nearly so
        data,     // ends the frame
        none,     // ends a frame that has no data, or data that cannot be taken
    };

    kind what = kind::training;
    const training_field* training = nullptr;

    // For the other kinds.
    const carrier_plan* carriers = nullptr;
    symbol_place first{};
    int n_symbols = 0;
    std::int64_t first_index = 0; // in the plan's sequence of pilots
    std::string constellation;    // of the data

    // Of training: false if the transmitter says that the channel is rough over frequency.
    bool may_smooth = true;
    // Of a header: false if noise passes its check too often for that to vouch for the frame.
    bool is_checked = true;
    // Of data: how many streams are space-time block coded; see space_time_code.h. If any are,
    // y = H x holds only for the plan's antennas, and not for the streams that the LLRs are of.
    int n_paired = 0;
    // Of data: the transmitter may have cyclic shifts that the known part does not tell of.
    bool has_hidden_shifts = false;
    // Of data: a constellation for each antenna, in place of the one for all. An antenna whose
    // name is empty sends only its pilots.
    std::vector<std::string> stream_constellations = {};

    bool sends_data(int tx) const
    {
        return stream_constellations.empty() || !stream_constellations[tx].empty();
    }

    int size() const { return what == kind::training ? training->n_windows() : n_symbols; }
    symbol_place place(int symbol) const
    {
        if (what == kind::training) {
            return training->windows()[symbol];
        }
        return { first.offset + std::int64_t{ symbol } * (first.prefix_len + carriers->fft_len()),
                 first.prefix_len };
    }
};

// What a frame holds, and nothing of how to receive it. The receiver asks for one field at a
// time, so a header can change all that follows. An object serves one frame at a time.
class protocol
{
public:
    virtual ~protocol() = default;

    // Another of the same settings, for another frame.
    virtual std::unique_ptr<protocol> clone() const = 0;
    virtual const known_part& known() const = 0;

    virtual void start_frame() = 0;
    // Given the headers so far. The first is training.
    virtual field next_field() = 0;
    // Takes a value for each data cell of a header field: its real part is the LLR of a point at
    // 1 against one at -1, and its imaginary part likewise for j. Gives the points that were sent,
    // or false if the header is not valid. It gives true and no points for symbols that it only
    // looked at.
    virtual bool read_header(const complex_vector& soft, complex_vector& points) = 0;

    // These two hold once the last field has been named.
    virtual codec& data_codec() = 0;
    virtual std::any contents() const = 0;
    // The samples that a frame says it has, where that may go beyond its last field.
    virtual std::int64_t announced_length() const { return 0; }

    // Makes any frame again from its contents() after decoding. No streams if it cannot.
    virtual replica remake(const std::any& contents, const byte_vector& payload) = 0;
};

} // namespace gr::vblast
