// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/frame_reader.h"

#include "phy/phasors.h"

namespace gr::vblast {

frame_reader::frame_reader(std::unique_ptr<protocol> rules, int n_rx)
    : d_protocol(std::move(rules)), d_n_rx(n_rx), d_tracker(n_rx), d_detector(n_rx), d_input(n_rx)
{
    set_fft_len(d_protocol->known().fft_len);
}

void frame_reader::set_fft_len(int fft_len)
{
    d_fft_len = fft_len;
    d_symbol.resize(d_n_rx * static_cast<std::size_t>(fft_len));
    for (int rx = 0; rx < d_n_rx; ++rx) {
        d_input[rx] = &d_symbol[rx * fft_len];
    }
}

void frame_reader::start(const std::string& method, bool soft)
{
    // The headers choose among thousands of trainings, and a network uses few.
    constexpr std::size_t most_estimators = 64;
    if (d_estimators.size() > most_estimators) {
        d_estimators.clear();
    }
    d_method = method;
    d_soft = soft;
    d_progress = progress::preamble;
    d_estimate = nullptr;
    d_has_header = d_can_retune = false;
    d_cfo_by_header = d_retuning = 0;
    d_has_unlearned = false;
    d_uses_midambles = true;
    d_protocol->start_frame();
    enter_next_field();
}

void frame_reader::start_part(int part, bool uses_midambles)
{
    d_progress = progress::preamble;
    d_uses_midambles = uses_midambles;
    d_protocol->select_part(part);
    enter_next_field();
}

void frame_reader::follow(const earlier_frame& earlier, std::int64_t start)
{
    d_progress = progress::preamble;
    d_protocol->follow(earlier, start);
    enter_next_field();
}

void frame_reader::enter_next_field()
{
    d_field = d_protocol->next_field();
    d_count = 0;
    d_midamble.reset();
    if (d_field.what == field::kind::none || d_field.what == field::kind::pending) {
        d_progress = d_field.what == field::kind::none ? progress::failed : progress::pending;
        return;
    }
    if (d_field.fft_len() > d_fft_len && std::exchange(d_can_retune, false)) {
        d_retuning = d_header_cfo.best_guess();
        d_cfo_by_header = 0;
    }
    set_fft_len(d_field.fft_len());
    if (d_field.what == field::kind::training) {
        d_training.resize(d_field.size() * d_symbol.size());
    } else if (d_field.what == field::kind::header) {
        d_header_symbols.resize(std::max<std::size_t>(d_header_symbols.size(), d_field.size()));
        d_header_aligned.resize(d_header_symbols.size());
        d_header_soft.clear();
    } else {
        d_progress = d_field.size() > 0 ? progress::data : progress::done;
        d_tracker.start_data(d_field);
        d_detector.start(d_field, d_method, d_soft,
                         d_soft && !d_protocol->data_codec().has_check());
    }
}

// This waits for the next symbol, which a worker may take.
void frame_reader::learn_from_header()
{
    const gr_complex* points = d_header_points.data();
    for (int symbol = 0; d_has_unlearned && symbol < d_last_header.n_symbols; ++symbol) {
        points = d_tracker.learn_common(d_header_aligned[symbol],
                                        d_last_header.first_index + symbol, points);
    }
    d_has_unlearned = false;
}

void frame_reader::take()
{
    learn_from_header();
    if (d_midamble) {
        take_midamble();
        return;
    }
    if (d_field.what == field::kind::training) {
        take_training();
        return;
    }
    d_tracker.align(d_symbol.data(), wanted(), *d_field.carriers, d_field.first_index + d_count);
    if (d_field.what == field::kind::data) {
        take_data();
    } else if (d_field.is_per_stream) {
        take_stream_header();
    } else {
        take_header();
    }
}

void frame_reader::keep_window(const field& training, int window)
{
    for (int rx = 0; rx < d_n_rx; ++rx) {
        std::copy_n(d_input[rx], d_fft_len,
                    &d_training[(rx * training.size() + window) * d_fft_len]);
    }
}

void frame_reader::estimate_channel()
{
    const training_field& training = trained_by();
    auto known = d_estimators.find(&training);
    if (known == d_estimators.end()) {
        known_training made{ { training, d_protocol->known().prefix_len, d_n_rx },
                             d_trained_by.owner };
        known = d_estimators.emplace(&training, std::move(made)).first;
    }
    const channel_estimate* first = d_estimate != nullptr ? &first_estimator().result() : nullptr;
    d_estimate = &known->second.estimator.estimate(d_training, may_smooth(), first);
    if (d_trained_by.has_several_senders) {
        d_senders.remove(training, d_training, known->second.estimator, may_smooth(), first);
    }
}

void frame_reader::take_training()
{
    keep_window(d_field, d_count);
    if (++d_count < d_field.size()) {
        return;
    }
    d_trained_by = d_field;
    d_last_header = {};
    estimate_channel();
    d_tracker.start(d_trained_by, *d_estimate, d_protocol->known().symbol_len());
    if (d_trained_by.has_several_senders) {
        d_tracker.follow_senders(d_senders.found(), d_fft_len + d_field.place(0).prefix_len);
    }
    enter_next_field();
}

void frame_reader::take_midamble()
{
    keep_window(d_trained_by, d_n_windows);
    if (++d_n_windows < d_trained_by.size()) {
        return;
    }
    estimate_channel();
    d_tracker.retrain(wanted_field());
    d_tracker.start_data(d_field);
    d_midamble.reset();
}

// It has one symbol.
void frame_reader::take_stream_header()
{
    d_tracker.start_data(d_field);
    d_tracker.predict();
    d_detector.start(d_field, d_method, true, false);
    d_detector.set_channel(d_tracker.state());
    d_detector.detect(d_count++, d_tracker.aligned().data(), d_tracker.decisions());
    d_header_soft.assign(d_detector.llr().begin(), d_detector.llr().end());
    conclude_header(d_header_soft);
}

void frame_reader::take_header()
{
    d_tracker.demap_common(d_header_soft);
    d_header_symbols[d_count] = d_symbol;
    d_header_aligned[d_count] = d_tracker.aligned();
    if (++d_count == d_field.size()) {
        conclude_header(d_header_soft);
    }
}

void frame_reader::retry_header(const complex_vector& soft)
{
    d_progress = progress::preamble;
    conclude_header(soft);
    d_cfo_by_header = d_retuning = 0; // the channel estimate that they go by has just failed
    d_can_retune = false;
}

void frame_reader::conclude_header(const complex_vector& soft)
{
    if (!d_protocol->read_header(soft, d_header_points)) {
        d_progress = progress::failed;
        return;
    }
    if (d_header_points.empty()) {
        d_last_header = {};
        enter_next_field();
        return;
    }
    d_header_cfo.start(trained_by(), d_training, *d_estimate);
    const gr_complex* points = d_header_points.data();
    for (int symbol = 0; symbol < d_field.size(); ++symbol) {
        const std::int64_t index = d_field.first_index + symbol;
        d_header_cfo.add(d_header_symbols[symbol], d_field.place(symbol), *d_field.carriers, index,
                         points);
        points += d_field.carriers->data_cells(index).size();
    }
    if (&trained_by() == &d_protocol->known().training) {
        d_can_retune = true;
        d_cfo_by_header = d_header_cfo.offset();
    }
    d_has_header = d_has_header || d_field.is_checked;
    d_last_header = d_field;
    d_has_unlearned = true;
    enter_next_field();
}

// The decisions that go out also steer the tracker. A symbol is detected a second time only if
// they show that its channel was off.
void frame_reader::take_data()
{
    const auto detect = [&] {
        d_detector.detect(d_count, d_tracker.aligned().data(), d_tracker.decisions());
    };
    d_state_is_new = d_tracker.predict();
    if (d_state_is_new) {
        d_detector.set_channel(d_tracker.state());
    }
    const bool tracks = d_tracker.wants_decisions() && d_detector.decides(d_count);
    if (d_soft || tracks) {
        detect();
    }
    if (tracks) {
        const channel_tracker::changes changed = d_tracker.correct();
        if (changed.state) {
            d_state_is_new = true;
            d_detector.set_channel(d_tracker.state());
        }
        if (changed.symbol && d_soft) {
            detect();
        }
    }
    if (d_soft || tracks) {
        d_detector.accept(d_tracker.decisions());
    }
    if (++d_count == d_field.size()) {
        d_progress = progress::done;
    } else if (d_uses_midambles &&
               d_field.midambles_before(d_count) > d_field.midambles_before(d_count - 1)) {
        d_midamble = d_trained_by;
        d_midamble->delay += d_field.place(d_count).offset - d_field.first.offset;
        d_n_windows = 0;
    }
}

frame_measurements frame_reader::measure(float idle_noise) const
{
    frame_measurements measured;
    measured.snr_db = decibels(d_tracker.snr(idle_noise));
    measured.freq_offset = d_tracker.frequency() * d_protocol->known().fft_len / two_pi;
    measured.channel = d_estimate->taps;
    measured.level_dbfs = levels_of(measured.channel, d_n_rx, trained_by().fft_len());
    measured.noise_var = d_tracker.antenna_noise();
    if (d_field.what == field::kind::data) {
        d_detector.measure(measured);
        measured.tx_evm_db = decibels(d_tracker.kappa());
        measured.clock_ppm = d_tracker.clock_ppm();
    }
    return measured;
}

// The FFT keeps the power, so a sample has the mean of all carriers'.
std::vector<float> levels_of(const complex_vector& channel, int n_rx, int fft_len)
{
    constexpr float silent_db = -300;
    const int n = static_cast<int>(channel.size()) / n_rx;
    std::vector<float> levels(n_rx);
    for (int rx = 0; rx < n_rx; ++rx) {
        const float power = simd::energy(&channel[rx * n], n) / static_cast<float>(fft_len);
        levels[rx] = std::max(10 * std::log10(power), silent_db);
    }
    return levels;
}

} // namespace gr::vblast
