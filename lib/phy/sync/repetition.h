// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/sample_history.h"
#include "phy/sync/known_part.h"

namespace gr::vblast {

// A CFO in radians per sample, and the variance of its error.
struct frequency_estimate {
    double value;
    double variance;
};

// Where a frame's known part repeats itself. A symbol on every q-th carrier repeats q times, and
// any symbol in its prefix. A channel keeps that, and a CFO only rotates it, so at the lag L
//   cfo = arg(sum of x[n + L] conj(x[n])) / L
// (Moose, "A Technique for Orthogonal Frequency Division Multiplexing Frequency Offset Correction";
// for prefixes, van de Beek, Sandell and Borjesson, "ML Estimation of Time and Frequency Offset in
// OFDM Systems"). refine() combines several lags, each by its Fisher information.
class repetition
{
public:
    // Within it, x[n + period] = x[n] exp(j rotation).
    struct span {
        int offset;
        int length;
        int period;
        double rotation;

        int n_pairs() const { return length - period; }
    };

    // Without the preamble, it is what a frame whose preamble is damaged has left.
    explicit repetition(const known_part& known, bool with_preamble = true);

    // The offset of the first sample that it takes in.
    int begin() const { return d_has_preamble ? 0 : d_known.training_begin(); }

    // The span to watch the air for, or null if none is long enough.
    const span* longest() const { return d_longest < 0 ? nullptr : &d_spans[d_longest]; }
    // Other spans can pass for it. The frame then starts up to this much earlier, or later.
    int reach_before() const { return d_reach_before; }
    int reach_after() const { return d_reach_after; }

    bool points_at_start() const { return d_longest >= 0 && d_reach_before + d_reach_after == 0; }

    // Without such a span: whether the prefixes give an offset to search the training with.
    bool prefixes_suffice() const { return d_prefixes_suffice; }
    // The pairs of samples that lie one FFT length apart, within a span.
    int n_prefix_pairs() const { return d_n_prefix_pairs; }
    struct prefix_match {
        std::int64_t start;
        double frequency; // within half a carrier spacing
        float strength;   // the correlation coefficient
    };
    // For the likeliest of n_starts from `first`. Without the preamble, a burst may lie in its
    // place, so the starts are compared by their strength, and not by the correlation's size. And
    // what is left of it may repeat as well as the training does, so later starts are preferred.
    prefix_match
    match_prefixes(const sample_stretch& samples, std::int64_t first, int n_starts) const;

    // Improves an estimate by every span, once the frame is timed. `dc` may be rough.
    frequency_estimate refine(frequency_estimate rough,
                              const sample_stretch& samples,
                              std::int64_t start,
                              int advance,
                              const complex_vector& dc) const;

private:
    // Spans that are compared with themselves at one distance.
    struct comparison {
        int lag;
        std::vector<span> spans;
    };

    void choose_longest();
    void list_comparisons();

    const known_part& d_known;
    bool d_has_preamble;
    std::vector<span> d_spans;
    int d_longest = -1;
    int d_reach_before = 0;
    int d_reach_after = 0;
    int d_n_prefix_pairs = 0;
    bool d_prefixes_suffice = false;
    std::vector<comparison> d_comparisons; // by ascending lag
};

} // namespace gr::vblast
