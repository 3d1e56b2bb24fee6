// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/stream/frame_order.h"

#include "phy/stream/stretch_search.h"

namespace gr::vblast {
namespace {

bool proves_itself(const frame_job& own)
{
    return own.result && (own.result->is_checked || own.result->has_header);
}

void note(const frame_result& result, earlier_frame& earlier)
{
    earlier.start = result.measured.start;
    earlier.contents = result.contents;
    earlier.payloads.resize(result.n_parts());
    for (int part = 0; part < result.n_parts(); ++part) {
        earlier.payloads[part] = result.part(part).payload;
    }
}

} // namespace

std::optional<earlier_frame> frame_order::before(std::int64_t stretch, int serial) const
{
    place own{ stretch, serial };
    for (auto other = d_waiting.lower_bound(own); own != d_next; own = other->first) {
        if (other == d_waiting.begin()) {
            return std::nullopt;
        }
        --other;
        const auto [its_stretch, its_serial] = other->first;
        if (own !=
            (other->second ? place{ its_stretch, its_serial + 1 } : place{ its_stretch + 1, 0 })) {
            return std::nullopt;
        }
        if (other->second && proves_itself(*other->second)) {
            earlier_frame earlier;
            note(*other->second->result, earlier);
            return earlier;
        }
    }
    return d_earlier;
}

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

void frame_order::pass(std::int64_t stretch, int n_frames, std::int64_t horizon)
{
    d_horizons[{ stretch, n_frames }] = horizon;
    move_on();
}

void frame_order::restart()
{
    d_horizons.clear();
    d_horizon = 0;
    d_waiting.clear();
    d_next = {};
    d_earlier = {};
    d_last_start = d_start_before = std::nullopt;
    d_claim.reset();
}

void frame_order::move_on()
{
    for (; !d_waiting.empty() && d_waiting.begin()->first == d_next;
         d_waiting.erase(d_waiting.begin())) {
        if (std::unique_ptr<frame_job>& own = d_waiting.begin()->second) {
            ++d_next.second;
            if (proves_itself(*own)) {
                note(*own->result, d_earlier);
            }
            d_horizon = std::max(d_horizon, own->found.sync.start - d_known.length);
            if (own->is_onset) {
                d_next_stage.add(std::move(own));
            } else if (own->result && is_real(*own)) {
                deliver(std::move(own));
            }
        } else {
            d_next = { d_next.first + 1, 0 };
            d_start_before = d_last_start;
            d_horizon = std::max(d_horizon, d_next.first * stretch_search::length(d_known));
        }
    }
    d_horizons.erase(d_horizons.begin(), d_horizons.lower_bound(d_next));
    if (!d_horizons.empty() && d_horizons.begin()->first == d_next) {
        d_horizon = std::max(d_horizon, d_horizons.begin()->second);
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

void frame_order::deliver(std::unique_ptr<frame_job> own)
{
    frame_result& result = *own->result;
    d_last_start = result.measured.start;
    if (result.status == frame_status::good) {
        d_claim = { own->found, result.end, result.is_checked };
    } else if (result.status == frame_status::crc && own->is_overlapped) {
        result.status = frame_status::cut;
        result.has_later_header = own->has_later_header;
    }
    d_next_stage.add(std::move(own));
}

} // namespace gr::vblast
