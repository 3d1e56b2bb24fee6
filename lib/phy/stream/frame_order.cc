// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/stream/frame_order.h"

#include "phy/stream/stretch_search.h"

namespace gr::vblast {

void frame_order::add(std::int64_t stretch, std::unique_ptr<frame_job> done)
{
    const place own{ stretch, done->serial };
    d_waiting[own] = std::move(done);
    move_on();
}

void frame_order::close(std::int64_t stretch, int n_frames)
{
    d_waiting[{ stretch, n_frames }] = nullptr;
    move_on();
}

void frame_order::restart()
{
    d_waiting.clear();
    d_next = {};
    d_last_start = d_start_before = std::nullopt;
    d_claim.reset();
}

void frame_order::move_on()
{
    for (; !d_waiting.empty() && d_waiting.begin()->first == d_next;
         d_waiting.erase(d_waiting.begin())) {
        if (const std::unique_ptr<frame_job>& own = d_waiting.begin()->second) {
            ++d_next.second;
            if (own->result && is_real(*own)) {
                deliver(*own);
            }
        } else {
            d_next = { d_next.first + 1, 0 };
            d_start_before = d_last_start;
        }
    }
}

bool frame_order::is_real(const frame_job& own) const
{
    const frame_result& result = *own.result;
    const std::int64_t start = result.measured.start;
    if (d_start_before && start < *d_start_before + stretch_search::overlap(d_known)) {
        return false; // the stretch before has found it too
    }
    if (result.is_checked || result.has_header) {
        return true;
    }
    if (d_claim && start < d_claim->end - d_known.fft_len / 2 &&
        (d_claim->is_checked || !own.stands_out_of(d_claim->found))) {
        return false;
    }
    // The points' evidence comes after fitting to them, so half as much again is asked for.
    constexpr float with_points = 1.5F * certain_evidence;
    return own.found.is_certain() || (result.status == frame_status::good &&
                                      own.found.evidence + result.point_evidence > with_points);
}

void frame_order::deliver(frame_job& own)
{
    frame_result& result = d_results.emplace_back(std::move(*own.result));
    d_last_start = result.measured.start;
    if (result.status == frame_status::good) {
        d_claim = { own.found, result.end, result.is_checked };
    } else if (result.status == frame_status::crc && own.is_overlapped) {
        result.status = frame_status::cut;
    }
}

} // namespace gr::vblast
