// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/wifi_messages.h"

#include "blocks/dictionary.h"
#include "blocks/frame_tags.h"
#include "blocks/keys.h"

namespace gr::vblast::wifi {
namespace {

// What the fields do not say is left out.
pmt::pmt_t with_signal_fields(const frame_description& about, int slowdown, pmt::pmt_t dict)
{
    const announcement& said = about.said;
    const wifi_mode& mode = said.mode;
    const auto add = [&](const char* key, const pmt::pmt_t& value) {
        dict = dictionary({ { key, value } }, dict);
    };
    add(keys::format, pmt::intern(mode.format));
    for (const auto& [key, value] :
         { std::pair{ keys::mcs, mode.mcs },
           { keys::streams, mode.streams },
           { keys::bandwidth, mode.bandwidth > 0 ? mode.bandwidth / slowdown : -1 },
           { keys::length, said.size.length },
           { keys::legacy_length, said.legacy_length },
           { keys::duration_us, said.time > 0 ? said.time * slowdown : -1 },
           { keys::group_id, said.group_id },
           { keys::partial_aid, said.partial_aid } }) {
        if (value >= 0) {
            add(key, pmt::from_long(value));
        }
    }
    if (mode.mcs >= 0) {
        add(keys::short_guard, pmt::from_bool(mode.short_guard));
        add(keys::ldpc, pmt::from_bool(mode.ldpc));
        add(keys::stbc, pmt::from_long(mode.stbc));
        add(keys::ampdu, pmt::from_bool(mode.ampdu));
        add(keys::smoothing, pmt::from_bool(said.may_smooth));
    }
    if (!said.refusal.empty()) {
        add(keys::refusal, pmt::intern(said.refusal));
    }
    if (about.trained != nullptr) {
        const rate own(mode);
        add(keys::rate_mbps, pmt::from_double(own.megabits_per_second() / slowdown));
        add(keys::constellation, pmt::intern(own.constellation()));
        add(keys::n_symbols, pmt::from_long(said.size.n_symbols));
        add(keys::centre_mhz, pmt::from_double(about.where.centre() * carrier_spacing / 1e6));
    }
    return dict;
}

} // namespace

pmt::pmt_t carriers_at(std::vector<int> positions, int fft_len)
{
    for (int& position : positions) {
        position -= fft_len / 2;
    }
    return pmt::init_s32vector(positions.size(), positions);
}

pmt::pmt_t with_counts(int n_good, int n_bad, const pmt::pmt_t& rest)
{
    return dictionary({ { keys::mpdus_good, pmt::from_long(n_good) },
                        { keys::mpdus_bad, pmt::from_long(n_bad) } },
                      rest);
}

const char* name_of(outcome status)
{
    return std::array{ "good", "partial", "fcs", "header", "cut", "refused", "sounding", "silent" }
        .at(static_cast<int>(status));
}

pmt::pmt_t report_of(const frame& own, const pmt::pmt_t& rest)
{
    if (own.about && (own.about->said.he || !own.users.empty())) {
        return report_of_users(own, rest);
    }
    const frame_measurements& measured = own.result.measured;
    pmt::pmt_t dict =
        dictionary({ { keys::status, key_for(name_of(own.status)) },
                     { keys::start, pmt::from_long(measured.start) },
                     { keys::freq_offset_hz,
                       pmt::from_double(measured.freq_offset * carrier_spacing / own.slowdown) } },
                   with_counts(own.n_good(), own.n_bad(), rest));
    dict = measurements_to_dict(measured, dict);
    return own.about ? with_signal_fields(*own.about, own.slowdown, dict) : dict;
}

pmt::pmt_t
channel_message(const frame& own, const layouts& shapes, int n_rx, const pmt::pmt_t& report)
{
    if (own.about && !own.about->parts.empty()) {
        return channel_of_users(own, *own.about, n_rx, report);
    }
    const complex_vector& taps = own.result.measured.channel;
    const training_field& training = own.about && own.about->trained != nullptr
                                         ? own.about->trained->training
                                         : shapes.known.training;
    const int n = training.fft_len();
    return pmt::cons(dictionary({ { keys::n_rx, pmt::from_long(n_rx) },
                                  { keys::n_tx, pmt::from_long(training.n_tx()) },
                                  { keys::fft_len, pmt::from_long(n) },
                                  { keys::carriers, carriers_at(training.positions(), n) } },
                                report),
                     pmt_vector(taps));
}

pmt::pmt_t symbols_message(const frame& own, const pmt::pmt_t& report)
{
    std::vector<int> positions;
    int fft_len = 0;
    if (own.about && own.about->trained != nullptr) {
        const carrier_plan& carriers = own.about->trained->carriers;
        positions.assign(carriers.positions().begin(),
                         carriers.positions().begin() + carriers.n_data());
        fft_len = carriers.fft_len();
    }
    return dictionary({ { keys::estimates, pmt_vector(own.result.estimates) },
                        { keys::carrier_sinr, pmt_vector(own.result.measured.carrier_sinr) },
                        { keys::data_carriers, carriers_at(positions, fft_len) } },
                      report);
}

} // namespace gr::vblast::wifi
