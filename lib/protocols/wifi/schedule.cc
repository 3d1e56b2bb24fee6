// SPDX-License-Identifier: GPL-3.0-or-later
#include "protocols/wifi/schedule.h"

#include "detector/arguments.h"
#include "protocols/wifi/ampdu.h"
#include "protocols/wifi/he/signal_b.h"
#include "protocols/wifi/he/signal_coder.h"
#include "protocols/wifi/he/trigger.h"

#include <tuple>
#include <utility>

namespace gr::vblast::wifi {
namespace {

constexpr int last_station = 2007;

byte_vector psdu_of(const wifi_user& given)
{
    if (given.mpdus.empty() == given.psdu.empty()) {
        refuse("a user must have either MPDUs or a PSDU");
    }
    byte_vector psdu = given.psdu;
    for (const byte_vector& mpdu : given.mpdus) {
        require_range<std::size_t>("the length of an MPDU", mpdu.size(), 1, longest_vht_mpdu);
        append_subframe(psdu, mpdu, given.mpdus.size() == 1);
    }
    require_range<std::size_t>("the length of a PSDU", psdu.size(), 1, longest_he_psdu);
    return psdu;
}

auto shared_settings(const wifi_mode& mode)
{
    return std::tie(mode.format, mode.bandwidth, mode.short_guard, mode.stbc, mode.guard_us,
                    mode.ltf, mode.midamble, mode.bss_color, mode.extension_us);
}

// Users of the same unit take its streams in their order.
schedule list_users(const std::vector<wifi_user>& users, he::ppdu kind)
{
    if (users.empty()) {
        refuse("there are no users");
    }
    schedule plan;
    std::vector<std::pair<rate, int>> lengths;
    int most_sts = 0;
    for (const wifi_user& given : users) {
        const rate own(given.mode);
        user next;
        next.mode = own.mode;
        next.station = given.station;
        next.ru_index = own.kind == format::he ? given.ru_index : 1;
        for (const user& other : plan.users) {
            if (shared_settings(other.mode) != shared_settings(next.mode)) {
                refuse("the users of a frame must agree in format, bandwidth, guard, ltf, stbc, "
                       "midamble, bss_color and extension_us");
            }
            next.first_stream += other.unit() == next.unit() ? other.n_sts() : 0;
        }
        most_sts = std::max(most_sts, next.first_stream + next.n_sts());
        plan.users.push_back(next);
        plan.psdus.push_back(psdu_of(given));
        lengths.emplace_back(own, static_cast<int>(plan.psdus.back().size()));
    }
    require_range("the number of streams on the same carriers", most_sts, 1, most_streams);
    plan.shape = he::frame_shape::of(kind, plan.users[0].mode);
    plan.shape.n_ltf = n_training_symbols(most_sts);
    plan.shape.end = common_end(lengths);
    plan.extension_ticks = plan.users[0].mode.extension_us * he::ticks_per_us;
    for (user& own : plan.users) {
        own.fit(plan.shape.end);
    }
    return plan;
}

void check_time(int microseconds)
{
    if (microseconds > longest_time) {
        refuse("the frame would last ", microseconds, " microseconds, and may last ", longest_time);
    }
}

void announce(schedule& plan)
{
    check_time(divide_up(plan.shape.data_stop() + plan.extension_ticks, he::ticks_per_us));
    plan.shape.announce(plan.extension_ticks);
}

void check_units(const schedule& plan)
{
    const int width = plan.shape.bandwidth;
    std::vector<const user*> owners(2 * static_cast<std::size_t>(he::whole_tones(width)));
    for (const user& own : plan.users) {
        require_range("station", own.station, 0, last_station);
        require_range("ru_index", own.ru_index, 1, he::n_units(own.mode.ru_tones, width));
        if (own.mode.extended_range || own.mode.ltf == 1) {
            refuse("extended_range and an ltf of 1 are for a single user");
        }
        for (const int carrier : own.unit().carriers(width)) {
            const user* other = std::exchange(owners[owners.size() / 2 + carrier], &own);
            if (other != nullptr && !(other->unit() == own.unit())) {
                refuse("the resource units of stations ", other->station, " and ", own.station,
                       " overlap");
            }
            if (other != nullptr &&
                (own.mode.ru_tones < 106 || own.mode.stbc > 0 || own.mode.dcm || other->mode.dcm)) {
                refuse("users may share a resource unit of 106 tones or more, without STBC or DCM");
            }
            if (other != nullptr && plan.shape.kind == he::ppdu::multi &&
                other->mode.streams < own.mode.streams) {
                refuse("of the users who share a resource unit, those with more streams must come "
                       "first");
            }
        }
    }
}

} // namespace

void check_single_user(const wifi_mode& given)
{
    const wifi_mode mode = rate(given).mode;
    if (mode.format != "he") {
        return;
    }
    if (!mode.extended_range && mode.ru_tones != he::whole_tones(mode.bandwidth)) {
        refuse("ru_tones is ", mode.ru_tones,
               "; a single user has the whole bandwidth, or 106 tones with extended_range");
    }
    if (mode.ltf == 4 && he::guard_ticks(mode) == 8 && (mode.dcm || mode.stbc > 0)) {
        refuse("a single user cannot have DCM or STBC with an ltf of 4 and a guard of 0.8");
    }
}

int he_frame_time(const rate& own, int length)
{
    he::frame_shape shape = he::frame_shape::of(
        own.mode.extended_range ? he::ppdu::extended : he::ppdu::single, own.mode);
    shape.n_ltf = n_training_symbols(own.n_sts());
    shape.end = common_end({ { own, length } });
    return 4 * divide_up(shape.data_stop() + own.mode.extension_us * he::ticks_per_us,
                         4 * he::ticks_per_us);
}

schedule schedule::for_one(const wifi_user& only)
{
    check_single_user(only.mode);
    schedule plan =
        list_users({ only }, only.mode.extended_range ? he::ppdu::extended : he::ppdu::single);
    plan.users[0].ru_index = plan.users[0].mode.ru_tones == 106 ? 2 : 1;
    announce(plan);
    return plan;
}

schedule schedule::for_many(const std::vector<wifi_user>& users, int signal_mcs, bool signal_dcm)
{
    for (const wifi_user& given : users) {
        if (given.mode.format != "he" && (given.mode.format != "vht" || given.mode.stbc > 0)) {
            refuse("a frame with several users is he, or vht without STBC");
        }
    }
    schedule plan = list_users(users, he::ppdu::multi);
    const wifi_mode& mode = plan.users[0].mode;
    if (mode.format == "vht") {
        check_time(vht_preamble_time(plan.shape.n_ltf) +
                   data_time(plan.shape.end.n_symbols, mode.short_guard));
        return plan;
    }
    if (mode.bandwidth > 80) {
        refuse("HE frames with several users are supported up to 80 MHz");
    }
    require_range("signal_mcs", signal_mcs, 0, 5);
    if (signal_dcm && (signal_mcs == 2 || signal_mcs == 5)) {
        refuse("signal_dcm needs a signal_mcs of 0, 1, 3 or 4");
    }
    check_units(plan);
    plan.shape.signal_mcs = signal_mcs;
    plan.shape.signal_dcm = signal_dcm;
    plan.signal_b = he::signal_b(plan.users, plan.shape);
    he::signal_coder coder;
    coder.set_rate(signal_mcs, signal_dcm);
    for (const byte_vector& bits : plan.signal_b) {
        plan.shape.n_signal_b =
            std::max(plan.shape.n_signal_b, coder.symbols_for(static_cast<int>(bits.size())));
    }
    announce(plan);
    return plan;
}

schedule schedule::for_trigger(const std::vector<wifi_user>& users)
{
    for (const wifi_user& given : users) {
        if (given.mode.format != "he" || given.mode.bandwidth > 80 ||
            he::guard_ticks(given.mode) < 16) {
            refuse("a trigger-based frame is he, up to 80 MHz, with a guard_us of 1.6 or 3.2");
        }
        require_range("station", given.station, 1, last_station);
        if (std::count_if(users.begin(), users.end(), [&](const wifi_user& other) {
                return other.station == given.station;
            }) > 1) {
            refuse("station ", given.station, " is listed twice");
        }
    }
    schedule plan = list_users(users, he::ppdu::triggered);
    check_units(plan);
    announce(plan);
    return plan;
}

// The packet extension takes the whole multiples of 4 microseconds that the Trigger's length
// leaves.
schedule schedule::for_response(const byte_vector& trigger, const wifi_user& station)
{
    std::optional<he::trigger> asked = he::read_trigger(trigger.data(), trigger.size());
    if (!asked || !asked->shape.count_symbols() || asked->shape.end.n_symbols == 0) {
        refuse("the bytes are not a Trigger frame that asks for data");
    }
    if (!asked->refusal.empty()) {
        refuse("the Trigger frame asks for masked or 1x training, or for 160 MHz, which are not "
               "supported");
    }
    const auto found = std::find_if(asked->users.begin(), asked->users.end(), [&](const user& own) {
        return own.station == station.station;
    });
    if (found == asked->users.end()) {
        refuse("the Trigger frame does not list station ", station.station);
    }
    require_range("bss_color", station.mode.bss_color, 0, 63);
    schedule plan{ { *found }, { psdu_of(station) }, asked->shape, 0, {} };
    plan.shape.bss_color = station.mode.bss_color;
    plan.extension_ticks = (plan.shape.announced_stop() - plan.shape.data_stop()) / 40 * 40;
    plan.users[0].fit(plan.shape.end);
    if (group_users(plan.users, plan.shape.n_ltf).empty() || !plan.users[0].refusal.empty()) {
        refuse("the Trigger frame gives station ", station.station,
               " a mode that does not exist, or is not supported");
    }
    if (static_cast<int>(plan.psdus[0].size()) > plan.users[0].size.length) {
        refuse("station ", station.station, " has ", plan.psdus[0].size(),
               " bytes to send, and the Trigger frame gives it room for ",
               plan.users[0].size.length);
    }
    return plan;
}

} // namespace gr::vblast::wifi
