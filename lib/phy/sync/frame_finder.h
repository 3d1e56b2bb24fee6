// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/sync/frame_acquirer.h"
#include "phy/sync/level_scan.h"
#include "phy/sync/lock_arbiter.h"

namespace gr::vblast {

// Finds frames in a stream, by leading each candidate through the steps of synchronisation:
//   repetition_scan -> tone_canceller -> training_search -> frame_acquirer -> lock_arbiter.
// It never rests during a frame, so a cut frame does not hide the next. A frame whose preamble is
// damaged raises no candidate. So where a level_scan finds a step that no frame explains, the
// training is searched for as if the format had no preamble.
class frame_finder
{
public:
    // `max_freq_offset` is in carrier spacings; none chooses by the known part. Frames with less
    // than `least_evidence` are passed over.
    frame_finder(const known_part& known,
                 int n_rx,
                 std::optional<double> max_freq_offset,
                 float least_evidence);

    // No frame is found later than this after its start.
    static int longest_delay(const known_part& known)
    {
        return 12 * (known.length + known.symbol_len()) + 256;
    }

    static int history_depth(const known_part& known) { return 3 * longest_delay(known) / 2; }

    // Forgets all, and takes a stream that starts at this index. At first, that is 0.
    void restart(std::int64_t begin);
    // Takes the next samples of each antenna, which must be finite.
    void add(const std::vector<const gr_complex*>& antennas, int count);
    // Ends the stream with as much silence as it takes to settle what is under way.
    void add_silence();
    // What was last added, and history_depth() before that.
    const sample_stretch& history() const { return d_history; }

    // The next frame that the samples before `end` reveal, in the order of their starts. Call it
    // until there is none before adding more.
    std::optional<found_frame> next(std::int64_t end);
    // How many samples it took to know.
    std::int64_t seen() const { return d_seen; }

    lock_arbiter& arbiter() { return d_arbiter; }

private:
    // What candidates of one kind are searched and tested with.
    struct route {
        route(const known_part& known,
              const repetition& pattern,
              int n_rx,
              int n_starts,
              double step,
              double range,
              float least_evidence);

        double step; // between the CFOs that the search tries
        training_search search;
        frame_acquirer acquirer;
    };

    std::int64_t first_start(const candidate& guess) const;
    void load(const sample_stretch& samples, const candidate& guess);
    bool scan_again(const candidate& guess);
    void confirm(const candidate& guess);
    void scan_block();
    bool awaits_step() const;
    bool step_is_due() const;
    void search_at_step(std::int64_t at);
    void examine_matches(route& way, const candidate& guess, int most_steps);
    void examine(route& way, const candidate& guess, const training_search::match& match);

    const known_part& d_known;
    sample_history d_history;
    const repetition d_pattern;
    repetition_scan d_scan;
    const double d_range; // of the CFO
    const float d_least_evidence;
    const int d_n_starts;
    route d_by_repetition;
    tone_canceller d_tones;
    lock_arbiter d_arbiter;

    const repetition d_training_pattern;
    std::optional<level_scan> d_levels; // none if the scan does not rest on the preamble
    std::optional<route> d_by_level;    // made when it is first needed
    std::deque<std::int64_t> d_level_steps;

    std::int64_t d_seen = 0;
    std::deque<candidate> d_candidates;
    std::int64_t d_rescanned_for = 0;
    double d_usual_frequency = 0;
};

} // namespace gr::vblast
