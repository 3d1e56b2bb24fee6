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
        data,     // ends the frame, or one part of it
        none,     // ends a frame that has no data, or data that cannot be taken
        pending,  // the rest, up to first.offset, is laid down by the frame before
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

    // Of training: how many samples later than its own windows it lies.
    std::int64_t delay = 0;
    // Of training that the protocol may forget: keeps it alive.
    std::shared_ptr<const void> owner = nullptr;
    // Of a header: each stream sends BPSK of its own, and the values are [stream][data carrier].
    bool is_per_stream = false;
    // Of training: the streams come from several radios, whose oscillators differ a
    // little.
    bool has_several_senders = false;
    // Of data: the training is sent again after every `period` symbols, `count` times in all.
    struct midamble_plan {
        int period = 1;
        int count = 0;
        int length = 0; // in samples
    };
    midamble_plan midambles = {};

    // It may differ from that of the known part.
    int fft_len() const
    {
        return what == kind::training ? training->fft_len() : carriers->fft_len();
    }
    int comb() const { return what == kind::training ? training->comb() : 1; }
    int midambles_before(int symbol) const
    {
        return midambles.count > 0 ? std::min(symbol / midambles.period, midambles.count) : 0;
    }
    bool sends_data(int tx) const
    {
        return stream_constellations.empty() || !stream_constellations[tx].empty();
    }

    int size() const { return what == kind::training ? training->n_windows() : n_symbols; }
    symbol_place place(int symbol) const
    {
        if (what == kind::training) {
            const symbol_place& own = training->windows()[symbol];
            return { own.offset + delay, own.prefix_len };
        }
        return { first.offset + std::int64_t{ symbol } * (first.prefix_len + carriers->fft_len()) +
                     std::int64_t{ midambles_before(symbol) } * midambles.length,
                 first.prefix_len };
    }
};

// The last frame that proved itself before the one in hand. It is empty if there was none.
struct earlier_frame {
    std::int64_t start = 0;
    std::any contents;
    std::vector<byte_vector> payloads; // by part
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

    // After a field that is pending. `start` is this frame's.
    virtual void follow(const earlier_frame& /*earlier*/, std::int64_t /*start*/) {}

    // A frame may have several parts side by side in frequency, each with its own training and
    // data. The first part's fields follow the headers. Once a part is selected, its fields come
    // next.
    virtual int n_parts() const { return 1; }
    virtual void select_part(int /*part*/) {}

    // These two hold once the last field has been named. The codec is that of the part in hand.
    virtual codec& data_codec() = 0;
    virtual std::any contents() const = 0;
    // The samples that a frame says it has, where that may go beyond its last field.
    virtual std::int64_t announced_length() const { return 0; }

    // Makes any frame again from its contents() after decoding. No streams if it cannot.
    virtual replica remake(const std::any& contents, const byte_vector& payload) = 0;
};

} // namespace gr::vblast
