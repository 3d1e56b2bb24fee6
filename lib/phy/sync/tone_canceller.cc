// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/sync/tone_canceller.h"

namespace gr::vblast {

void tone_canceller::cancel(const sample_stretch& history,
                            std::int64_t first,
                            training_search& search,
                            const std::function<void(const sample_stretch&)>& load)
{
    d_tones.clear();
    load(history);
    while (d_tones.size() < most_tones) {
        const std::optional<double> frequency = search.find_tone();
        if (!frequency) {
            break;
        }
        if (d_tones.empty()) {
            d_cleaned.restart(first + search.begin() - d_known.training_begin() -
                              d_known.prefix_len);
            d_cleaned.extend_from(history, first + search.end());
        }
        tone& spur = d_tones.emplace_back(tone{ *frequency, 0, {}, 0 });
        spur.fit(d_cleaned, first + search.begin(), d_cleaned.end());
        spur.subtract_from(d_cleaned);
        load(d_cleaned);
    }
}

} // namespace gr::vblast
