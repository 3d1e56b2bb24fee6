// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/frame_receiver.h"

#include "phy/overlap/disturbance.h"
#include "phy/phasors.h"
#include "phy/sync/prefix_timing.h"

#include <utility>

namespace gr::vblast {

using progress = frame_reader::progress;

namespace {

// A frame is not read again for an offset that adds less than this to its error: 0.4 dB.
constexpr double tolerated_share = 0.1;

} // namespace

frame_receiver::frame_receiver(std::unique_ptr<protocol> rules, int n_rx, refiner_pool& refiners)
    : d_reader(std::move(rules), n_rx),
      d_refiners(refiners),
      d_demodulator(d_reader.rules().known().fft_len, d_reader.rules().known().prefix_len, n_rx),
      d_samples(n_rx)
{
}

void frame_receiver::start(const frame_sync& sync, const frame_settings& settings)
{
    d_sync = sync;
    d_settings = settings;
    d_samples.restart(sync.start);
    d_planned_end = sync.start;
    d_cut_at.reset();
    d_has_retuned = d_done = false;
    d_result.reset();
    d_earlier.reset();
    d_recalled = nullptr;
    d_to_refine.clear();
    d_refinement_bytes = 0;
    restart();
}

void frame_receiver::restart()
{
    d_demodulator.start(d_sync);
    d_reader.start(d_settings.method, true);
}

std::int64_t frame_receiver::needs() const
{
    if (d_cut_at) {
        return *d_cut_at;
    }
    return d_reader.state() == progress::done || d_reader.state() == progress::pending
               ? d_planned_end
               : std::max(d_planned_end, end_of(d_reader.wanted_field(), d_reader.wanted_symbol()));
}

std::int64_t frame_receiver::end_of(const field& part, int symbol) const
{
    return d_demodulator.end_of(part.place(symbol), part.fft_len() / part.comb());
}

// False if its samples are not there.
bool frame_receiver::transform(const field& part,
                               int symbol,
                               const std::vector<gr_complex*>& values,
                               const std::vector<gr_complex*>* images)
{
    const symbol_place place = part.place(symbol);
    d_demodulator.set_size(part.fft_len(), part.comb());
    const std::int64_t held = std::min(d_samples.end(), d_cut_at.value_or(d_samples.end()));
    // The samples end where the first part did, and another's pilots may show a slower clock.
    if (const std::int64_t missing = d_demodulator.end_of(place) - held;
        d_done && missing > 0 && missing <= place.prefix_len / 4) {
        d_demodulator.hasten(missing);
    }
    const std::int64_t end = d_demodulator.end_of(place);
    if (end > held) {
        return false;
    }
    d_demodulator.take_next(d_samples, std::clamp(d_planned_end, end, held), place, part.carriers,
                            part.first_index + symbol, values, images);
    return true;
}

bool frame_receiver::read_symbol()
{
    if (!transform(d_reader.wanted_field(), d_reader.wanted_symbol(), d_reader.input(), nullptr)) {
        return false;
    }
    d_reader.take();
    if (d_reader.state() == progress::failed && d_settings.passes > 1 &&
        d_reader.current_field().what == field::kind::header) {
        look_again_at_header();
    }
    retune();
    return true;
}

void frame_receiver::retune()
{
    if (const double offset = d_reader.take_retuning(); offset != 0) {
        d_sync.frequency += offset;
        d_demodulator.start(d_sync);
    }
}

// As far as the samples go.
void frame_receiver::read_preamble()
{
    do {
        if (d_reader.state() == progress::pending && d_earlier) {
            d_reader.follow(*d_earlier, d_sync.start);
            retune();
        }
    } while (d_reader.state() == progress::preamble && read_symbol());
}

frame_refiner::symbol_source frame_receiver::source_from_start()
{
    d_demodulator.start(d_sync);
    return [this](const field& part, int symbol, const auto& values, const auto* images) {
        return transform(part, symbol, values, images);
    };
}

void frame_receiver::look_again_at_header()
{
    refiner_pool::loan refiner(d_refiners, 0);
    const complex_vector& soft =
        refiner->reread_header(d_reader, source_from_start(), d_sync.advance);
    if (!soft.empty()) {
        d_reader.retry_header(soft);
    }
}

// Stays with the old settings, and returns false, if the new ones lose the header.
bool frame_receiver::read_preamble_again(const frame_sync& sync)
{
    const auto reaches_data = [&] {
        restart();
        read_preamble();
        return d_reader.state() == progress::data;
    };
    const frame_sync before = std::exchange(d_sync, sync);
    if (reaches_data()) {
        return true;
    }
    d_sync = before;
    const std::int64_t planned_end = std::exchange(d_planned_end, d_sync.start);
    reaches_data();
    d_planned_end = planned_end;
    return false;
}

void frame_receiver::reach_data()
{
    if (d_reader.state() == progress::pending) {
        d_planned_end = d_sync.start + d_reader.current_field().first.offset;
        return;
    }
    if (const double offset = d_reader.cfo_by_header(); offset != 0) {
        frame_sync retuned = d_sync;
        retuned.frequency += offset;
        read_preamble_again(retuned);
    }
    const field& data = d_reader.current_field();
    if (data.has_hidden_shifts) {
        d_sync.later = provisional_window(data);
        d_demodulator.start(d_sync);
    }
    d_planned_end = data.size() > 0 ? end_of(data, data.size() - 1) : d_samples.end();
}

// False if it needs more samples.
bool frame_receiver::read_data()
{
    if (d_sync.later && d_reader.symbols_taken() == 0) {
        d_sync.later = window_by_prefixes(d_samples, d_sync, d_reader.rules().known(),
                                          d_reader.current_field());
        d_demodulator.start(d_sync);
    }
    // A tone is told from the frame's own signal better over all of the frame.
    if (!d_sync.tones.empty() && d_reader.symbols_taken() == 0 && !d_cut_at) {
        frame_sync refitted = d_sync;
        for (tone& spur : refitted.tones) {
            spur.holds_until = d_sync.start;
        }
        read_preamble_again(refitted);
    }
    for (;;) {
        while (d_reader.state() == progress::data) {
            if (!read_symbol()) {
                return d_cut_at.has_value();
            }
        }
        // Without a header, only the data can show that the CFO estimate was off.
        const double offset = d_reader.tracker().frequency();
        const double harm = offset * offset * d_reader.rules().known().training.time_variance();
        if (d_reader.has_header() || std::exchange(d_has_retuned, true) ||
            !(harm > tolerated_share * d_reader.tracker().relative_error())) {
            return true;
        }
        frame_sync retuned = d_sync;
        retuned.frequency += offset;
        read_preamble_again(retuned);
    }
}

void frame_receiver::read()
{
    if (d_reader.state() == progress::pending) {
        read_preamble();
        if (d_reader.state() == progress::data) {
            reach_data();
            if (!d_cut_at) {
                return;
            }
            read_data();
        }
    } else if (d_reader.state() == progress::preamble) {
        if (!d_cut_at && read_symbol() && d_reader.state() != progress::failed) {
            if (d_reader.state() != progress::preamble) {
                reach_data();
            }
            return;
        }
    } else if (!read_data()) {
        return;
    }
    d_done = true;
    if (d_reader.has_channel()) {
        conclude();
    }
}

std::int64_t frame_receiver::announced_end()
{
    const protocol& rules = d_reader.rules();
    const std::int64_t length =
        std::max<std::int64_t>(rules.known().length, rules.announced_length());
    return std::min(std::max(d_planned_end, d_sync.start + length),
                    d_cut_at.value_or(std::numeric_limits<std::int64_t>::max()));
}

void frame_receiver::conclude()
{
    frame_result& result = d_result.emplace();
    result.has_header = d_reader.has_header();
    result.end = d_planned_end;
    result.announced_end = announced_end();
    result.fft_len = d_reader.trained_by().fft_len();
    result.followed = d_earlier;
    const field::kind last = d_reader.current_field().what;
    if (last == field::kind::none) {
        result.contents = d_reader.rules().contents();
    }
    result.later_parts.resize(last == field::kind::data ? d_reader.rules().n_parts() - 1 : 0);
    d_n_passed.assign(result.n_parts(), 0);
    for (int part = 0; part < result.n_parts(); ++part) {
        if (part > 0) {
            read_part(part, true);
        }
        take_part(part);
        if (result.n_parts() == 1 && result.status == frame_status::crc && is_harmed_by_sfo()) {
            d_sync.clock = d_reader.tracker().clock_ppm() * 1e-6;
            d_to_refine.clear();
            read_part(part, true);
            take_part(part);
        }
        complete(part, d_reader.detection());
    }
    if (result.n_parts() == 1 && d_reader.state() == progress::done && d_settings.separates() &&
        has_check()) {
        result.shows_other_sender = hints_at_other_sender(d_reader, d_sync, d_samples, result);
        confirm_other_sender();
    }
}

void frame_receiver::confirm_other_sender()
{
    if (d_result->shows_other_sender && d_result->is_checked) {
        d_result->shows_other_sender = leaves_other_sender(d_reader.rules(), d_samples, *d_result);
    }
}

void frame_receiver::take_part(int part)
{
    frame_data& result = d_result->part(part);
    result.measured = d_reader.measure(d_sync.idle_noise);
    result.measured.clock_ppm += d_sync.clock * 1e6;
    result.status = d_reader.state() == progress::failed ? frame_status::header : frame_status::cut;
    if (d_reader.current_field().what == field::kind::data) {
        decode(part);
    }
}

// The tracker follows the SFO from one symbol to the next, but not within a symbol, nor within the
// training. Over a time T, an SFO e leaves the error (pi e T)^2 / 36 in the mean over the band.
// That matters only for symbols that are longer than the preamble's.
bool frame_receiver::is_harmed_by_sfo()
{
    const field& data = d_reader.current_field();
    if (data.fft_len() <= d_reader.rules().known().fft_len) {
        return false;
    }
    const std::int64_t span = std::max<std::int64_t>(
        data.fft_len(), data.place(0).offset - d_reader.training().place(0).offset);
    const double turn =
        two_pi / 2 * d_reader.tracker().clock_ppm() * 1e-6 * static_cast<double>(span);
    return turn * turn / 36 > tolerated_share * d_reader.tracker().relative_error();
}

// As far as the samples go.
void frame_receiver::read_part(int part, bool uses_midambles)
{
    d_demodulator.start(d_sync);
    d_reader.start_part(part, uses_midambles);
    while ((d_reader.state() == progress::preamble || d_reader.state() == progress::data) &&
           read_symbol()) {
    }
}

void frame_receiver::decode(int part)
{
    frame_data& result = d_result->part(part);
    const frame_detector& detection = d_reader.detection();
    codec& code = d_reader.rules().data_codec();
    if (d_recalled != nullptr && part < d_recalled->n_parts()) {
        code.recall(d_recalled->part(part).payload);
    }
    if (d_reader.state() != progress::done) {
        d_reader.cut();
        code.salvage(detection.llr(), result.payload);
        return;
    }
    const verdict outcome = code.decode(detection.llr(), result.payload);
    result.status = status_of(outcome, detection.statistics());
    if (part == 0) {
        d_result->point_evidence = detection.statistics().evidence();
    }
    if (outcome == verdict::passed || d_settings.passes == 1) {
        return;
    }
    const std::size_t n_bytes = frame_refiner::memory_for(d_reader);
    if (n_bytes > refiner_pool::most_bytes) {
        return;
    }
    const prospects outlook =
        code.has_check()
            ? prospects_of(d_reader, code.least_to_carry(result.payload.size()), d_sync.idle_noise)
            : prospects::impaired;
    if (outlook != prospects::none) {
        d_to_refine.emplace_back(part, outlook);
        d_refinement_bytes = std::max(d_refinement_bytes, n_bytes);
    }
}

void frame_receiver::complete(int part, const frame_detector& detection)
{
    frame_data& result = d_result->part(part);
    result.measured.start = d_sync.start;
    result.measured.freq_offset += d_sync.frequency * d_reader.rules().known().fft_len / two_pi;
    if (d_reader.current_field().what != field::kind::data) {
        return;
    }
    const codec& code = d_reader.rules().data_codec();
    d_result->contents = d_reader.rules().contents();
    d_result->n_passed += code.n_passed() - std::exchange(d_n_passed[part], code.n_passed());
    d_result->is_checked = code.has_check();
    for (int other = 0; other < d_result->n_parts(); ++other) {
        d_result->is_checked &= d_result->part(other).status == frame_status::good;
    }
    if (d_settings.keep_estimates) {
        result.estimates = detection.estimates();
    }
    if (d_settings.keep_llr) {
        result.llr = detection.llr();
    }
}

// The reader holds only its last pass, so a part may have to be read again.
void frame_receiver::refine(const std::function<bool()>& may_go_on)
{
    refiner_pool::loan refiner(d_refiners, d_refinement_bytes);
    const auto may_pass = [&](int n_done) { return n_done < d_settings.passes && may_go_on(); };
    const int advance = d_sync.later ? d_sync.later->advance : d_sync.advance;
    for (const auto& [part, outlook] : d_to_refine) {
        if (d_result->n_parts() > 1 || d_reader.current_field().midambles.count > 0) {
            if (!may_go_on()) {
                return;
            }
            read_part(part, false);
        }
        if (d_reader.state() == progress::done &&
            refiner->refine(d_reader, source_from_start(), advance, d_settings.method, outlook,
                            may_pass, d_result->part(part))) {
            complete(part, refiner->detection());
            confirm_other_sender();
        }
    }
}

} // namespace gr::vblast
