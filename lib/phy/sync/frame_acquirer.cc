// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/sync/frame_acquirer.h"

#include "phy/phasors.h"
#include "phy/sync/cfo_search.h"
#include "phy/sync/idle_noise.h"

namespace gr::vblast {
namespace {

// A clear repetition is evidence too, though only that something repeats. And a better CFO is
// sought only for a match that has this share of the evidence without it. Both were tuned on
// simulated links, as in qa_finding.py.
constexpr float repetition_evidence = 4;
constexpr float promising_share = 1.0F / 3;

} // namespace

frame_acquirer::frame_acquirer(const known_part& known,
                               const repetition& pattern,
                               int n_rx,
                               double cfo_step,
                               float least_evidence)
    : d_known(known),
      d_pattern(pattern),
      d_cfo_step(cfo_step),
      d_least_evidence(least_evidence),
      d_training(known, n_rx),
      d_preamble(known, n_rx),
      d_dc(known),
      d_window(known)
{
}

std::optional<found_frame> frame_acquirer::test(const sample_stretch& samples,
                                                const candidate& guess,
                                                const training_search::match& match)
{
    const float head_start =
        d_pattern.longest() != nullptr && guess.is_clear ? repetition_evidence : 0;
    frame_sync sync{ match.start, match.advance, 0, {}, {} };
    d_dc.guess(samples, d_pattern.begin(), sync);
    // The search's CFO is uniform over one step.
    const frequency_estimate cfo =
        d_pattern.refine({ match.frequency, d_cfo_step * d_cfo_step / 12 }, samples, match.start,
                         match.advance, sync.dc);
    sync.frequency = cfo.value;
    d_dc.test_guess(samples, sync, d_training);
    if (head_start + d_training.evidence(d_least_evidence) < promising_share * d_least_evidence) {
        return std::nullopt;
    }
    refine_cfo(d_known, samples, sync, cfo.variance, d_training);
    const float evidence = head_start + d_training.evidence(certain_evidence);
    if (evidence < d_least_evidence) {
        return std::nullopt;
    }
    const preamble_check::result preamble = d_preamble.test(samples, sync, d_training);
    const training_check::result& fit = d_training.last();
    return found_frame{ std::move(sync), evidence,       fit.gain + preamble.gain, fit.power,
                        fit.residual,    guess.strength, preamble.is_there };
}

void frame_acquirer::complete(const sample_stretch& history,
                              const tone_canceller& tones,
                              found_frame& found)
{
    const sample_stretch& samples = tones.without_tones(history);
    frame_sync& sync = found.sync;
    d_dc.refine(sync, d_training);
    if (const int advance = d_window.advance_for(samples, sync); advance != sync.advance) {
        sync.advance = advance;
        d_training.test(samples, sync);
        d_dc.refine(sync, d_training);
    }
    if (!tones.tones().empty()) { // a false one took part of the frame with it
        const training_check::result& untouched = d_training.test(history, sync);
        if (found.residual * found.power < untouched.residual * untouched.power) {
            sync.tones = tones.tones();
        }
    }
    if (history.n_antennas() == 1) {
        sync.idle_noise = idle_noise_before(history, sync.start, d_known);
    }
    sync.frequency = std::remainder(sync.frequency, two_pi);
}

} // namespace gr::vblast
