// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/dictionary.h"
#include "blocks/frame_tags.h"
#include "blocks/keys.h"
#include "blocks/wifi_messages.h"

namespace gr::vblast::wifi {
namespace {

// Adds entries to a dictionary. Counts that are not known are negative, and are left out.
struct entry_list {
    void count(const char* key, long value)
    {
        if (value >= 0) {
            add(key, pmt::from_long(value));
        }
    }
    void flag(const char* key, bool value) { add(key, pmt::from_bool(value)); }
    void real(const char* key, double value) { add(key, pmt::from_double(value)); }
    void word(const char* key, const std::string& value) { add(key, pmt::intern(value)); }
    void add(const char* key, const pmt::pmt_t& value)
    {
        dict = dictionary({ { key, value } }, dict);
    }

    pmt::pmt_t dict;
};

template <class Values>
Values rows_of(const Values& all, int first, int count, int length = 1)
{
    return { all.begin() + first * length, all.begin() + (first + count) * length };
}

// Without its Trigger, a trigger-based frame tells nothing of its own fields.
void add_he_entries(const he::frame_shape& shape, bool has_users, entry_list& list)
{
    list.count(keys::bss_color, shape.bss_color);
    list.flag(keys::uplink, shape.is_uplink);
    list.count(keys::txop, shape.txop);
    list.count(keys::spatial_reuse, shape.spatial_reuse);
    if (shape.kind == he::ppdu::triggered && !has_users) {
        return;
    }
    list.real(keys::guard_us, shape.guard / double{ he::ticks_per_us });
    list.count(keys::ltf, shape.ltf);
    list.count(keys::ltf_symbols, shape.n_ltf);
    list.count(keys::midamble, shape.midamble);
    list.count(keys::padding_factor, shape.end.quarters);
    list.flag(keys::ldpc_extra, shape.end.has_extra);
    list.flag(keys::pe_disambiguity, shape.is_ambiguous);
    if (shape.kind == he::ppdu::single || shape.kind == he::ppdu::extended) {
        list.flag(keys::beam_change, shape.changes_beam);
    }
    if (shape.kind == he::ppdu::multi && has_users) {
        list.count(keys::signal_mcs, shape.signal_mcs);
        list.flag(keys::signal_dcm, shape.signal_dcm);
        list.count(keys::signal_symbols, shape.n_signal_b);
        list.add(keys::ru_allocation,
                 pmt::init_s32vector(shape.allocations.size(), shape.allocations.data()));
    }
}

entry_list shared_entries(const frame& own, const frame_description& about, const pmt::pmt_t& rest)
{
    const announcement& said = about.said;
    entry_list list{ rest };
    list.add(keys::start, pmt::from_long(own.result.measured.start));
    list.word(keys::format, said.mode.format);
    list.word(keys::ppdu,
              said.he ? std::array{ "su", "er", "mu", "tb" }.at(static_cast<int>(said.he->kind))
                      : "mu");
    list.count(keys::bandwidth, said.mode.bandwidth / own.slowdown);
    list.count(keys::legacy_length, said.legacy_length);
    list.count(keys::duration_us, long{ said.time } * own.slowdown);
    list.count(keys::group_id, said.group_id);
    list.flag(keys::short_guard, said.mode.short_guard);
    list.flag(keys::ampdu, true);
    if (!said.users.empty()) {
        list.count(keys::n_users, static_cast<long>(said.users.size()));
        list.count(keys::n_symbols, said.size.n_symbols);
        list.real(keys::centre_mhz, about.where.centre() * carrier_spacing / 1e6);
    }
    if (said.he) {
        add_he_entries(*said.he, !said.users.empty(), list);
    }
    return list;
}

void add_measurements(const frame& own, frame_measurements measured, entry_list& list)
{
    measured.overlapped = own.result.measured.overlapped;
    measured.recovered = own.result.measured.recovered;
    measured.whitened = own.result.measured.whitened;
    list.real(keys::freq_offset_hz, measured.freq_offset * carrier_spacing / own.slowdown);
    list.dict = measurements_to_dict(measured, list.dict);
}

// By antenna, of all parts together.
std::vector<float> level_of(const frame_result& result)
{
    complex_vector taps;
    const auto n_rx = static_cast<int>(result.measured.level_dbfs.size());
    for (int rx = 0; rx < n_rx; ++rx) {
        for (int part = 0; part < result.n_parts(); ++part) {
            const frame_measurements& its = result.part(part).measured;
            const int n =
                part == 0 || !its.sinr_db.empty() ? static_cast<int>(its.channel.size()) / n_rx : 0;
            taps.insert(taps.end(), its.channel.begin() + rx * n,
                        its.channel.begin() + (rx + 1) * n);
        }
    }
    return levels_of(taps, n_rx, result.fft_len);
}

// By antenna, of some of a part's space-time streams.
std::vector<float> level_of(const frame_measurements& all, int fft_len, int first, int count)
{
    complex_vector taps;
    const auto n_rx = static_cast<int>(all.level_dbfs.size());
    const int n_tx = static_cast<int>(all.channel.size()) / (n_rx * fft_len);
    for (int rx = 0; rx < n_rx; ++rx) {
        const complex_vector own = rows_of(all.channel, rx * n_tx + first, count, fft_len);
        taps.insert(taps.end(), own.begin(), own.end());
    }
    return levels_of(taps, n_rx, fft_len);
}

// Those of a part, but for the arrays by carrier and all that is of other streams.
frame_measurements measurements_of(const frame_measurements& all, int first, int count)
{
    frame_measurements own;
    own.snr_db = all.snr_db;
    own.freq_offset = all.freq_offset;
    own.tx_evm_db = all.tx_evm_db;
    own.clock_ppm = all.clock_ppm;
    own.passes = all.passes;
    own.refinement = all.refinement;
    if (!all.sinr_db.empty()) {
        own.sinr_db = rows_of(all.sinr_db, first, count);
        own.evm_db = rows_of(all.evm_db, first, count);
    }
    if (auto& found = own.refinement) {
        found->compression_db = rows_of(found->compression_db, first, count);
        found->stream_offsets = rows_of(found->stream_offsets, first, count);
    }
    return own;
}

pmt::pmt_t with_spacing(const frame& own, const pmt::pmt_t& rest)
{
    const int density = own.about && own.about->said.he ? own.about->where.dense().density : 1;
    return dictionary(
        { { keys::spacing_hz, pmt::from_double(carrier_spacing / density / own.slowdown) } }, rest);
}

void add_user_entries(const frame& own,
                      const announcement& said,
                      std::size_t index,
                      entry_list& list)
{
    const user& about = said.users[index];
    const user_result& found = own.users[index];
    const wifi_mode& mode = about.mode;
    list.word(keys::status, name_of(found.status));
    list.count(keys::user, static_cast<long>(index));
    list.count(said.he ? keys::station : keys::position, about.station);
    list.count(keys::streams, mode.streams > 0 ? mode.streams : -1);
    list.count(keys::first_stream, about.first_stream);
    list.count(keys::stbc, mode.stbc);
    if (said.he) {
        list.count(keys::ru_tones, mode.ru_tones);
        list.count(keys::ru_index, about.ru_index);
    }
    if (mode.mcs >= 0 && found.status != outcome::header) {
        list.count(keys::mcs, mode.mcs);
        list.flag(keys::ldpc, mode.ldpc);
        list.flag(keys::dcm, mode.dcm);
        list.flag(keys::smoothing, said.he && !about.is_beamformed);
    }
    if (about.size.n_symbols > 0) {
        const rate its(mode);
        list.count(keys::length, about.size.length);
        list.real(keys::rate_mbps, its.megabits_per_second() / own.slowdown);
        list.word(keys::constellation, its.constellation());
    }
    if (found.status == outcome::refused) {
        list.word(keys::refusal, about.refusal.empty() ? said.refusal : about.refusal);
    }
    list.dict = with_counts(found.contents.n_good(),
                            static_cast<int>(found.contents.mpdus.size()) - found.contents.n_good(),
                            list.dict);
    if (found.part >= 0) {
        frame_measurements measured =
            measurements_of(own.result.part(found.part).measured, found.first_stream, mode.streams);
        measured.snr_db = said.is_single() ? measured.snr_db : found.snr_db;
        measured.level_dbfs = level_of(own.result.part(found.part).measured, own.result.fft_len,
                                       found.first_stream, about.n_sts());
        add_measurements(own, measured, list);
    } else if (said.is_single()) {
        add_measurements(own, own.result.measured, list);
    }
}

} // namespace

pmt::pmt_t report_of_user(const frame& own, std::size_t index, const pmt::pmt_t& rest)
{
    if (!own.about) {
        return rest;
    }
    entry_list list = shared_entries(own, *own.about, rest);
    add_user_entries(own, own.about->said, index, list);
    return list.dict;
}

pmt::pmt_t report_of_users(const frame& own, const pmt::pmt_t& rest)
{
    if (!own.about || own.about->said.is_single()) {
        return report_of_user(own, 0, rest);
    }
    const announcement& said = own.about->said;
    entry_list list = shared_entries(own, *own.about, with_counts(own.n_good(), own.n_bad(), rest));
    list.word(keys::status, name_of(own.status));
    list.count(keys::streams, said.mode.streams);
    if (own.status == outcome::refused) {
        list.word(keys::refusal, said.refusal);
    }
    frame_measurements measured;
    measured.snr_db = own.result.measured.snr_db;
    measured.freq_offset = own.result.measured.freq_offset;
    measured.level_dbfs = level_of(own.result);
    for (int part = 0; part < own.result.n_parts(); ++part) {
        measured.passes = std::max(measured.passes, own.result.part(part).measured.passes);
    }
    add_measurements(own, measured, list);
    const pmt::pmt_t users = pmt::make_vector(own.users.size(), pmt::PMT_NIL);
    for (std::size_t index = 0; index < own.users.size(); ++index) {
        entry_list one{ pmt::make_dict() };
        add_user_entries(own, said, index, one);
        pmt::vector_set(users, index, one.dict);
    }
    list.add(keys::users, pmt::to_tuple(users));
    return list.dict;
}

// A column is a space-time stream of its own resource unit.
pmt::pmt_t channel_of_users(const frame& own,
                            const frame_description& about,
                            int n_rx,
                            const pmt::pmt_t& report)
{
    const int n = about.parts[0].carriers->fft_len();
    int n_tx = 0;
    for (const frame_part& part : about.parts) {
        while (part.group.streams >> n_tx != 0) {
            ++n_tx;
        }
    }
    complex_vector taps(static_cast<std::size_t>(n_rx) * n_tx * n);
    std::vector<int> positions;
    for (int index = 0; index < own.result.n_parts(); ++index) {
        const auto& [group, carriers] = about.parts[index];
        const frame_measurements& measured = own.result.part(index).measured;
        if (index > 0 && measured.sinr_db.empty()) {
            continue;
        }
        positions.insert(positions.end(), carriers->positions().begin(),
                         carriers->positions().end());
        const gr_complex* row = measured.channel.data();
        for (int entry = 0; entry < n_rx * n_tx; ++entry) {
            if ((group.streams >> entry % n_tx & 1) != 0) {
                for (const int k : carriers->positions()) {
                    taps[entry * n + k] = row[k];
                }
                row += n;
            }
        }
    }
    std::sort(positions.begin(), positions.end());
    positions.erase(std::unique(positions.begin(), positions.end()), positions.end());
    return pmt::cons(dictionary({ { keys::n_rx, pmt::from_long(n_rx) },
                                  { keys::n_tx, pmt::from_long(n_tx) },
                                  { keys::fft_len, pmt::from_long(n) },
                                  { keys::carriers, carriers_at(positions, n) } },
                                with_spacing(own, report)),
                     pmt_vector(taps));
}

pmt::pmt_t symbols_of_user(const frame& own, std::size_t index, const pmt::pmt_t& report)
{
    const user_result& found = own.users[index];
    if (!own.about || found.part < 0 || own.result.part(found.part).estimates.empty() ||
        !own.about->said.users[index].refusal.empty()) {
        return {};
    }
    const frame_data& part = own.result.part(found.part);
    const carrier_plan& carriers = *own.about->parts[found.part].carriers;
    const int n = carriers.n_data();
    const int n_streams = own.about->said.users[index].mode.streams;
    complex_vector estimates;
    for (std::size_t first = found.first_stream * static_cast<std::size_t>(n);
         first < part.estimates.size(); first += part.measured.carrier_sinr.size()) {
        estimates.insert(estimates.end(), &part.estimates[first],
                         &part.estimates[first] + n_streams * n);
    }
    return dictionary(
        { { keys::estimates, pmt_vector(estimates) },
          { keys::carrier_sinr,
            pmt_vector(rows_of(part.measured.carrier_sinr, found.first_stream, n_streams, n)) },
          { keys::data_carriers,
            carriers_at(rows_of(carriers.positions(), 0, n), carriers.fft_len()) } },
        with_spacing(own, report));
}

} // namespace gr::vblast::wifi
