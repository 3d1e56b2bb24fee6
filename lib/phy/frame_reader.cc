// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/frame_reader.h"

#include "phy/phasors.h"

namespace gr::vblast {

frame_reader::frame_reader(std::unique_ptr<protocol> rules, int n_rx)
    : d_protocol(std::move(rules)),
      d_n_rx(n_rx),
      d_fft_len(d_protocol->known().fft_len),
      d_tracker(n_rx),
      d_detector(n_rx),
      d_symbol(n_rx * static_cast<std::size_t>(d_fft_len))
{
    for (int rx = 0; rx < n_rx; ++rx) {
        d_input.push_back(&d_symbol[rx * d_fft_len]);
    }
}

void frame_reader::start(const std::string& method, bool soft)
{
    d_method = method;
    d_soft = soft;
    d_progress = progress::preamble;
    d_estimate = nullptr;
    d_has_header = false;
    d_cfo_by_header = 0;
    d_has_unlearned = false;
    d_protocol->start_frame();
    enter_next_field();
}

void frame_reader::enter_next_field()
{
    d_field = d_protocol->next_field();
    d_count = 0;
    if (d_field.what == field::kind::training) {
        d_training.resize(d_field.size() * d_symbol.size());
    } else if (d_field.what == field::kind::header) {
        d_header_symbols.resize(std::max<std::size_t>(d_header_symbols.size(), d_field.size()));
        d_header_aligned.resize(d_header_symbols.size());
        d_header_soft.clear();
    } else if (d_field.what == field::kind::none) {
        d_progress = progress::failed;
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
    if (d_field.what == field::kind::training) {
        take_training();
        return;
    }
    d_tracker.align(d_symbol.data(), wanted(), *d_field.carriers, d_field.first_index + d_count);
    if (d_field.what == field::kind::header) {
        take_header();
    } else {
        take_data();
    }
}

void frame_reader::take_training()
{
    for (int rx = 0; rx < d_n_rx; ++rx) {
        std::copy_n(d_input[rx], d_fft_len,
                    &d_training[(rx * d_field.size() + d_count) * d_fft_len]);
    }
    if (++d_count < d_field.size()) {
        return;
    }
    const known_part& known = d_protocol->known();
    d_trained_by = d_field.training;
    d_may_smooth = d_field.may_smooth;
    d_last_header = {};
    channel_estimator& estimator =
        d_estimators.try_emplace(d_trained_by, *d_trained_by, known.prefix_len, d_n_rx)
            .first->second;
    d_estimate = &estimator.estimate(d_training, d_field.may_smooth, d_estimate);
    d_tracker.start(*d_trained_by, *d_estimate, known.symbol_len());
    enter_next_field();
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
    d_cfo_by_header = 0; // the channel estimate that it would go by has just failed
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
    d_header_cfo.start(*d_trained_by, d_training, *d_estimate);
    const gr_complex* points = d_header_points.data();
    for (int symbol = 0; symbol < d_field.size(); ++symbol) {
        const std::int64_t index = d_field.first_index + symbol;
        d_header_cfo.add(d_header_symbols[symbol], d_field.place(symbol), *d_field.carriers, index,
                         points);
        points += d_field.carriers->data_cells(index).size();
    }
    if (d_trained_by == &d_protocol->known().training) {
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
    }
}

frame_measurements frame_reader::measure(float idle_noise) const
{
    frame_measurements measured;
    measured.snr_db = decibels(d_tracker.snr(idle_noise));
    measured.freq_offset = d_tracker.frequency() * d_fft_len / two_pi;
    measured.channel = d_estimate->taps;
    measured.level_dbfs = levels_of(measured.channel, d_n_rx, d_trained_by->fft_len());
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
