// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/frame_receiver.h"

#include "phy/overlap/disturbance.h"
#include "phy/phasors.h"
#include "phy/sync/prefix_timing.h"

#include <utility>

namespace gr::vblast {

using progress = frame_reader::progress;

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
    return d_reader.state() == progress::done
               ? d_planned_end
               : std::max(d_planned_end, d_demodulator.end_of(d_reader.wanted()));
}

// False if its samples are not there.
bool frame_receiver::transform(const field& part,
                               int symbol,
                               const std::vector<gr_complex*>& values,
                               const std::vector<gr_complex*>* images)
{
    const symbol_place place = part.place(symbol);
    const std::int64_t end = d_demodulator.end_of(place);
    const std::int64_t held = std::min(d_samples.end(), d_cut_at.value_or(d_samples.end()));
    if (end > held) {
        return false;
    }
    d_demodulator.take_next(d_samples, std::clamp(d_planned_end, end, held), place, part.carriers,
                            part.first_index + symbol, values, images);
    return true;
}

bool frame_receiver::read_symbol()
{
    if (!transform(d_reader.current_field(), d_reader.symbols_taken(), d_reader.input(), nullptr)) {
        return false;
    }
    d_reader.take();
    if (d_reader.state() == progress::failed && d_settings.passes > 1 &&
        d_reader.current_field().what == field::kind::header) {
        look_again_at_header();
    }
    return true;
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
        while (d_reader.state() == progress::preamble && read_symbol()) {
        }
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
    d_planned_end =
        data.size() > 0 ? d_demodulator.end_of(data.place(data.size() - 1)) : d_samples.end();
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
        constexpr double tolerance = 0.1; // of the error: 0.4 dB
        const double offset = d_reader.tracker().frequency();
        const double harm = offset * offset * d_reader.rules().known().training.time_variance();
        if (d_reader.has_header() || std::exchange(d_has_retuned, true) ||
            !(harm > tolerance * d_reader.tracker().relative_error())) {
            return true;
        }
        frame_sync retuned = d_sync;
        retuned.frequency += offset;
        read_preamble_again(retuned);
    }
}

void frame_receiver::read()
{
    if (d_reader.state() == progress::preamble) {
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
    result.measured = d_reader.measure(d_sync.idle_noise);
    result.has_header = d_reader.has_header();
    result.end = d_planned_end;
    result.announced_end = announced_end();
    result.fft_len = d_reader.trained_by().fft_len();
    result.status = d_reader.state() == progress::failed ? frame_status::header : frame_status::cut;
    if (d_reader.current_field().what == field::kind::data) {
        decode(result);
    } else if (d_reader.current_field().what == field::kind::none) {
        result.contents = d_reader.rules().contents();
    }
    complete(d_reader.detection());
    if (d_reader.state() == progress::done && d_settings.separates() && has_check()) {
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

void frame_receiver::decode(frame_result& result)
{
    const frame_detector& detection = d_reader.detection();
    codec& code = d_reader.rules().data_codec();
    if (d_reader.state() != progress::done) {
        d_reader.cut();
        code.salvage(detection.llr(), result.payload);
        return;
    }
    const verdict outcome = code.decode(detection.llr(), result.payload);
    result.status = status_of(outcome, detection.statistics());
    result.point_evidence = detection.statistics().evidence();
    if (outcome == verdict::passed || d_settings.passes == 1) {
        return;
    }
    const std::size_t n_bytes = frame_refiner::memory_for(d_reader);
    if (n_bytes > refiner_pool::most_bytes) {
        return;
    }
    d_prospects = code.has_check()
                      ? prospects_of(d_reader, result.payload.size(), d_sync.idle_noise)
                      : prospects::impaired;
    d_refinement_bytes = d_prospects != prospects::none ? n_bytes : 0;
}

void frame_receiver::complete(const frame_detector& detection)
{
    frame_result& result = *d_result;
    result.measured.start = d_sync.start;
    result.measured.freq_offset += d_sync.frequency * d_reader.rules().known().fft_len / two_pi;
    if (d_reader.current_field().what != field::kind::data) {
        return;
    }
    result.contents = d_reader.rules().contents();
    result.n_passed = d_reader.rules().data_codec().n_passed();
    result.is_checked =
        d_reader.rules().data_codec().has_check() && result.status == frame_status::good;
    if (d_settings.keep_estimates) {
        result.estimates = detection.estimates();
    }
    if (d_settings.keep_llr) {
        result.llr = detection.llr();
    }
}

void frame_receiver::refine(const std::function<bool()>& may_go_on)
{
    refiner_pool::loan refiner(d_refiners, d_refinement_bytes);
    const auto may_pass = [&](int n_done) { return n_done < d_settings.passes && may_go_on(); };
    const int advance = d_sync.later ? d_sync.later->advance : d_sync.advance;
    if (refiner->refine(d_reader, source_from_start(), advance, d_settings.method, d_prospects,
                        may_pass, *d_result)) {
        complete(refiner->detection());
        confirm_other_sender();
    }
}

} // namespace gr::vblast
