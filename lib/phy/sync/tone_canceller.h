// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/ofdm/tone.h"
#include "phy/sync/training_search.h"

#include <functional>

namespace gr::vblast {

// Takes tones out of the samples around a candidate, by successive cancellation: the search's
// spectrum shows the strongest, a least-squares fit refines it, and it is subtracted.
class tone_canceller
{
public:
    tone_canceller(const known_part& known, int n_rx) : d_known(known), d_cleaned(n_rx) {}

    // `load` loads the search from some samples, for the starts from `first` on. The search is
    // left loaded with what remains.
    void cancel(const sample_stretch& history,
                std::int64_t first,
                training_search& search,
                const std::function<void(const sample_stretch&)>& load);

    void forget() { d_tones.clear(); }

    const std::vector<tone>& tones() const { return d_tones; }
    const sample_stretch& without_tones(const sample_stretch& history) const
    {
        return d_tones.empty() ? history : d_cleaned;
    }

private:
    const known_part& d_known;
    std::vector<tone> d_tones;
    sample_stretch d_cleaned;
};

} // namespace gr::vblast
